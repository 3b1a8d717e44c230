/** Answers the master's requests from a MIB (RFC 2741, section 7.2). */
import type { Log } from '../../system/log.ts';
import { messageOf } from '../../system/problem.ts';
import { type Change, type Mib, Refusal } from '../mib.ts';
import { compareOids } from '../oid.ts';
import type { Binding } from '../values.ts';
import { ERRORS, type Ids, type Range, type Request, type Response } from './pdus.ts';

/** A bulk may be cut short, and packets wait while it is answered. */
const MAX_BULK_BINDINGS = 500;

/**
 * A set takes effect when its transaction ends, committed and not undone. No probe can be taken
 * back, so none may leave while another subagent can still fail the set.
 */
export class Responder {
  private transaction: { id: number; change: Change; isCommitted: boolean } | undefined;

  constructor(
    private readonly mib: Mib,
    private readonly log: Log,
    private readonly changed: () => void,
  ) {}

  answer(request: Request & Ids): Response | undefined {
    try {
      return this.dispatch(request);
    } catch (error) {
      // No manager's request is worth the agent's life.
      this.log.error(`cannot answer snmpd's ${request.type}: ${messageOf(error)}`);
      return request.type === 'cleanupSet' ? undefined : failure(ERRORS.genErr);
    }
  }

  endTransaction(): void {
    const { transaction } = this;
    this.transaction = undefined;
    if (!transaction?.isCommitted) return;
    transaction.change();
    this.changed();
  }

  private dispatch(request: Request & Ids): Response | undefined {
    switch (request.type) {
      case 'get':
        return success(
          request.ranges.map(({ start }) => ({ oid: start, value: this.mib.get(start) })),
        );
      case 'getNext':
        return success(request.ranges.map((range) => this.next(range)));
      case 'getBulk':
        return success(this.bulk(request.ranges, request.nonRepeaters, request.repetitions));
      case 'testSet':
        return this.test(request.transaction, request.bindings);
      case 'commitSet':
        if (this.transaction?.id !== request.transaction) return failure(ERRORS.commitFailed);
        this.transaction.isCommitted = true;
        return success([]);
      case 'undoSet':
        this.transaction = undefined;
        return success([]);
      case 'cleanupSet':
        this.endTransaction();
        return undefined;
      case 'unreadable':
        return failure(ERRORS.parseError);
    }
  }

  private next({ start, includesStart, end }: Range): Binding {
    const found = this.mib.next(start, includesStart);
    const isInRange = found && (end.length === 0 || compareOids(found.oid, end) < 0);
    return isInRange ? found : { oid: start, value: { type: 'endOfMibView' } };
  }

  private bulk(ranges: Range[], nonRepeaters: number, repetitions: number): Binding[] {
    const bindings = ranges.slice(0, nonRepeaters).map((range) => this.next(range));
    let repeaters = ranges.slice(nonRepeaters);
    for (let round = 0; round < repetitions && bindings.length < MAX_BULK_BINDINGS; round++) {
      const found = repeaters.map((range) => ({ ...this.next(range), end: range.end }));
      for (const { oid, value } of found) bindings.push({ oid, value });
      if (found.every(({ value }) => value.type === 'endOfMibView')) break;
      repeaters = found.map(({ oid, end }) => ({ start: oid, includesStart: false, end }));
    }
    return bindings;
  }

  private test(id: number, bindings: Binding[]): Response {
    this.endTransaction();
    try {
      this.transaction = { id, change: this.mib.test(bindings), isCommitted: false };
      return success([]);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      // The manager is told only the status.
      this.log.info(
        `refused to set ${error.binding.oid.join('.')} (${error.status}): ${error.message}`,
      );
      return failure(ERRORS[error.status], bindings.indexOf(error.binding) + 1);
    }
  }
}

function success(bindings: Binding[]): Response {
  return { type: 'response', error: ERRORS.noError, index: 0, bindings };
}

function failure(error: number, index = 0): Response {
  return { type: 'response', error, index, bindings: [] };
}
