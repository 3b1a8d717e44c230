import type { ReplyTo, Request, RequestOf } from '../../hierarchy/messages.ts';
import type { Clock } from '../../system/clock.ts';
import type { Log } from '../../system/log.ts';
import { messageOf } from '../../system/problem.ts';
import type { Permits } from '../tests/permits.ts';
import { Prober, Witness } from './party.ts';
import { Probing } from './probing.ts';
import { openWire } from './wire.ts';

/** An agent's parts in GRE probings. Every request is safe to receive twice. */
export class GreProbings {
  private readonly probings = new Map<number, Probing>();

  constructor(
    private readonly permits: Permits,
    private readonly clock: Pick<Clock, 'now'>,
    private readonly log: Log,
    private readonly open = openWire,
  ) {}

  /** Returns no reply to a request of another kind. */
  answer(request: Request): ReplyTo<'gre-join' | 'gre-step'> | undefined {
    if (request.type !== 'gre-join' && request.type !== 'gre-step') return undefined;
    for (const [id, probing] of this.probings) {
      if (!probing.hasLapsed) continue;
      probing.end();
      this.probings.delete(id);
    }
    if (request.type === 'gre-step') return this.step(request);
    const reply = this.join(request);
    const part = `be the ${request.role} of GRE probes to ${request.order.router}`;
    this.log.info('refusal' in reply ? `will not ${part}: ${reply.refusal}` : `will ${part}`);
    return reply;
  }

  close(): void {
    for (const probing of this.probings.values()) probing.end();
    this.probings.clear();
  }

  private join({ id, role, order }: RequestOf<'gre-join'>): ReplyTo<'gre-join'> {
    const known = this.probings.get(id);
    if (known) return { progress: known.progress };
    const { router, group, count, rate, method, force } = order;
    // The first to end would leave the group for both.
    const clashes = ({ isOver, party }: Probing): boolean =>
      !isOver && party.order.router === router && party.order.group === group;
    if ([...this.probings.values()].some(clashes))
      return { refusal: `it is probing ${router} on ${group}; wait, or give another --group` };
    const permit = `gre-${id}`;
    const refusal = this.permits.take({
      id: permit,
      group,
      // Each probe comes back, and so does its answer.
      rate: role === 'prober' && method === 'reflected' ? 2 * rate : rate,
      durationMs: (1000 * count) / rate,
      isForced: force,
    });
    if (refusal !== undefined) return { refusal };
    const release = (): void => this.permits.release(permit);
    try {
      const party = new (role === 'prober' ? Prober : Witness)(id, order, this.clock.now());
      const probing = new Probing(party, this.open(router, party.inlet.key), this.clock, release);
      this.probings.set(id, probing);
      return { progress: probing.progress };
    } catch (error) {
      release();
      return { refusal: messageOf(error) };
    }
  }

  private step({ id, step }: RequestOf<'gre-step'>): ReplyTo<'gre-step'> {
    const probing = this.probings.get(id);
    if (!probing) return { progress: null };
    probing.renew();
    if (step === 'count') probing.party.count();
    if (step !== 'end') return { progress: probing.progress };
    probing.end();
    return { progress: { ...probing.progress, fates: probing.party.fates } };
  }
}
