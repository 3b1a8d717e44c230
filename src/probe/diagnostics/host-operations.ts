import type { MtraceView } from '../../hierarchy/diagnostic-messages.ts';
import {
  conflictIn,
  type DiagnosticOrder,
  type Failure,
  type LookupOrder,
  type MtraceOrder,
  type PingOrder,
  type TracerouteOrder,
} from '../../hierarchy/diagnostic-orders.ts';
import { canonical, isAddress } from '../../packet/address.ts';
import type { Log } from '../../system/log.ts';
import { type Aim, aimAt } from './aim.ts';
import { mtrace } from './mtrace.ts';
import { addressesOf, namesOf } from './names.ts';
import type { Follower, Lookup, Operations } from './operations.ts';
import type { ProbePermits } from './permits.ts';
import { ping } from './ping.ts';
import { ResolverTurns } from './resolver-turns.ts';
import { failureOf, Setback } from './setback.ts';
import { traceroute } from './traceroute.ts';

type Asker = Pick<Follower, 'asker' | 'signal'>;

/** Carries operations out on this host, as far as they are permitted. */
export class HostOperations implements Operations {
  private readonly resolver = new ResolverTurns();

  constructor(
    private readonly permits: ProbePermits,
    private readonly log: Log,
  ) {}

  get atOnce(): number {
    return this.permits.atOnce;
  }

  ping(order: PingOrder, follower: Follower): Promise<Failure | null> {
    return this.permitted(order, follower, async () =>
      ping(order, await this.aim(order, follower), this.permits.pacer, follower),
    );
  }

  traceroute(order: TracerouteOrder, follower: Follower): Promise<Failure | null> {
    return this.permitted(order, follower, async () =>
      traceroute(order, await this.aim(order, follower), this.permits.pacer, follower),
    );
  }

  async lookup(order: LookupOrder, asker: Asker): Promise<Lookup> {
    const { target, family } = order;
    let answers: string[] = [];
    let startMs = performance.now();
    const failure = await this.permitted(order, asker, () =>
      this.resolving(asker, async () => {
        startMs = performance.now();
        answers = await (isAddress(target) ? namesOf(target) : addressesOf(target, family));
      }),
    );
    return { answers, tookMs: Number((performance.now() - startMs).toFixed(3)), failure };
  }

  async mtrace(
    order: MtraceOrder,
    asker: Asker,
  ): Promise<{ mtrace: MtraceView | null; failure: Failure | null }> {
    let view: MtraceView | null = null;
    const failure = await this.permitted(order, asker, async () => {
      for (const address of [order.target, order.router ?? []].flat()) {
        const objection = this.permits.objectionTo(canonical(address));
        if (objection !== undefined) throw new Setback('refused', objection);
      }
      view = await mtrace(order, { pacer: this.permits.pacer, signal: asker.signal });
    });
    return { mtrace: view, failure };
  }

  private async aim(order: PingOrder | TracerouteOrder, follower: Follower): Promise<Aim> {
    if (process.platform !== 'linux') throw new Setback('internalError', 'probes need Linux');
    const find = (): Promise<Aim> => aimAt(order, this.permits);
    const aim = await (isAddress(order.target) ? find() : this.resolving(follower, find));
    follower.signal.throwIfAborted();
    follower.aimed(aim);
    return aim;
  }

  /** A lookup sends packets too. */
  private async resolving<T>({ signal }: Asker, resolve: () => Promise<T>): Promise<T> {
    await this.permits.pacer.turn(Infinity);
    return this.resolver.take(signal, resolve);
  }

  /** A resolver can't be interrupted, so an operation that was ended keeps its permit until it has stopped. */
  private async permitted(
    order: DiagnosticOrder,
    { asker, signal }: Asker,
    work: () => Promise<void>,
  ): Promise<Failure | null> {
    const deed = `${order.operation} ${order.target} for ${asker}`;
    const conflict = conflictIn(order);
    let failure: Failure | undefined =
      conflict === undefined ? this.permits.take() : { status: 'internalError', text: conflict };
    if (!failure) {
      failure = await work().then(
        () => undefined,
        (error: unknown) => (signal.aborted ? undefined : failureOf(error)),
      );
      this.permits.release();
    }
    const done = signal.aborted ? 'stopped' : 'ran';
    this.log.info(failure ? `did not ${deed}: ${failure.text}` : `${done} ${deed}`);
    return failure ?? null;
  }
}
