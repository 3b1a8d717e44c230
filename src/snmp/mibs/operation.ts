/** What a row of any of the three MIBs has: a target, and one operation at a time. */
import { type Failure, isTarget, STATUSES } from '../../hierarchy/diagnostic-orders.ts';
import type { Operations } from '../../probe/diagnostics/operations.ts';
import { namesIn } from '../control-table.ts';
import type { Cells, Readable, Rows, Writable } from '../mib.ts';
import type { Oid } from '../oid.ts';
import { Scalar } from '../scalar.ts';
import { ANY_UNSIGNED, bytesUpTo, enumeration, numberIn } from '../syntax.ts';
import { ADDRESS_TYPES, type Binding, hostIn, integer, octets, type Value } from '../values.ts';

export const MIB_2 = [1, 3, 6, 1, 2, 1];

/** What the MIBs are given. */
export interface Services {
  operations: Operations;
  /** Nothing, if the host has no interface of that number. */
  interfaceName(index: number): string | undefined;
  notify(notification: Oid, bindings: Binding[]): void;
}

/** What HPMM-MIB says of a row. */
export interface Outcome {
  readonly index: Oid;
  readonly settings: Target;
  readonly failure: Failure | null;
}

/** One of the three MIBs. */
export interface Module {
  subtree: Oid;
  readables: Readable[];
  writables: Writable[];
  outcomes: Rows<Outcome>;
  close(): void;
}

export interface Target {
  targetType: keyof typeof ADDRESS_TYPES;
  target: Buffer;
}

export const TARGET_TYPE = enumeration(ADDRESS_TYPES, 'unknown');
export const INET_ADDRESS = bytesUpTo(255);

/** The columns of a control table that notifications carry. */
export const TARGET_CELLS: Cells<Target> = {
  3: ({ targetType }) => TARGET_TYPE.write(targetType),
  4: ({ target }) => octets(target),
};

/** Empty while it has none. */
export function targetOf({ targetType, target }: Target): string {
  return hostIn(targetType, target) ?? '';
}

export function flawInTarget(settings: Target): string | undefined {
  if (isTarget(targetOf(settings))) return undefined;
  return 'it needs a target: ipv4(1) with 4 bytes, ipv6(2) with 16, or dns(16) with a host name';
}

export function askerOf(index: Oid): string {
  return `SNMP row ${(namesIn(index) ?? []).map((name) => JSON.stringify(name)).join('.')}`;
}

/** An OperationResponseStatus, which has no number for a refusal. */
export function responseStatus(status: Failure['status']): Value {
  return integer(STATUSES.indexOf(status === 'refused' ? 'unknown' : status) + 1);
}

/** A MIB's MaxConcurrentRequests, and the operations that count against it. */
export class Slots {
  readonly limit: Scalar;
  private taken = 0;

  constructor(oid: Oid, usual: number) {
    this.limit = new Scalar(oid, numberIn({ ...ANY_UNSIGNED, usual }));
  }

  async hold(operation: () => Promise<Failure | null>): Promise<Failure | null> {
    const { value: most } = this.limit;
    if (most > 0 && this.taken >= most)
      return {
        status: 'maxConcurrentLimitReached',
        text: `MaxConcurrentRequests allows ${most} at once`,
      };
    this.taken++;
    return operation().finally(() => this.taken--);
  }
}
