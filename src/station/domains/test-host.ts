/** Lends one peer our end of a border link for its tests, within what the operator allows it. */
import type { ReplyTo } from '../../hierarchy/messages.ts';
import { type Cidr, familyOf, isInSubnet } from '../../packet/address.ts';
import type { Clock } from '../../system/clock.ts';
import type { Log } from '../../system/log.ts';
import type { Ask } from '../ask.ts';
import type { Directory } from '../directory.ts';
import { realFlowOn } from '../tests/real-flows.ts';
import type { Gates } from './gates.ts';
import type { PeerRequestOf } from './messages.ts';
import { newToken } from './notices.ts';
import type { Peering } from './peer.ts';
import { TestEnd, type EndRequest } from './test-end.ts';
import type { StepReply, TestStep } from './test-messages.ts';

/** An agent that a peer has left in a test is free again after this long at most. */
const MAX_HOLD_MS = 15_000;
/** However often a peer asks for counts, its test has the link for no more than this beyond its time. */
const OVERTIME_MS = 45_000;
/** Fills an Ethernet frame over IPv4. */
const MAX_BYTES = 1472;

export interface TestPolicy {
  /** With none, there are no tests across this border. */
  groups: readonly Cidr[];
  rate: number;
  durationMs: number;
}

export interface HostSetting {
  gates: Gates;
  directory: Directory;
  ask: Ask;
  clock: Pick<Clock, 'now'>;
  log: Log;
}

type Order = Extract<TestStep, { group: string }>;

interface Visit {
  /** The peer's name for it, and ours. So a peer can't speak of any other test of our agents. */
  token: string;
  id: string;
  group: string;
  end: TestEnd;
  untilMs: number;
  latestMs: number;
}

export class TestHost {
  /** One at a time on each link. */
  private readonly visits = new Map<Cidr, Visit>();

  constructor(
    private readonly peering: Peering,
    private readonly setting: HostSetting,
  ) {}

  async answer({ id: token, link, step }: PeerRequestOf<'test'>): Promise<StepReply> {
    const nowMs = this.setting.clock.now();
    if ((this.visits.get(link)?.untilMs ?? 0) < nowMs) this.visits.delete(link);
    if ('group' in step) {
      const refused = this.objectionTo(step, link) ?? this.admit(token, link, step);
      if (refused) return refused;
    }
    const visit = this.visits.get(link);
    if (visit?.token !== token) return step.type === 'test-end' ? {} : { refusal: 'agent' };
    visit.untilMs = Math.min(nowMs + MAX_HOLD_MS, visit.latestMs);
    const reply = await visit.end.ask(requestFor(step, visit.id)).catch(() => undefined);
    if (step.type === 'test-end') {
      if (this.visits.get(link) === visit) this.visits.delete(link);
      return {};
    }
    if (!reply) return { refusal: 'no-agent' };
    if ('refusal' in reply) {
      // The reason may name anything inside, so only our own operator gets it.
      this.setting.log.warn(
        `${visit.end.agent ?? 'no agent'} takes no part in a test of ${this.peering.name}: ${reply.refusal}`,
      );
      return { refusal: 'agent' };
    }
    if (step.type !== 'test-count') return 'source' in reply ? { source: reply.source } : {};
    const counts = reply as Exclude<ReplyTo<'test-count'>, { refusal: string }>;
    return { counts: { ...counts, hasFailed: counts.trouble !== undefined } };
  }

  private objectionTo(order: Order, link: Cidr): StepReply | undefined {
    const { links, tests } = this.peering;
    const { directory, clock } = this.setting;
    const { group, rate, packets } = order;
    if (!tests?.groups.length) return { refusal: 'no-tests' };
    if (!links.includes(link) || familyOf(link) !== familyOf(group)) return { refusal: 'link' };
    if (!tests.groups.some((prefix) => isInSubnet(group, prefix))) return { refusal: 'group' };
    if (rate > tests.rate) return { refusal: 'rate', limit: tests.rate };
    if ((1000 * (packets - 1)) / rate > tests.durationMs)
      return { refusal: 'duration', limit: Math.round(tests.durationMs) };
    if (order.type === 'test-send' && order.size > MAX_BYTES)
      return { refusal: 'size', limit: MAX_BYTES };
    // A join for any other source would draw traffic, and tell of routes, from within.
    if (order.type === 'test-join') {
      const [sender, ...others] = order.senders;
      if (!sender || others.length > 0 || !isInSubnet(sender.source, link))
        return { refusal: 'link' };
    }
    return realFlowOn(group, directory, clock.now()) && { refusal: 'group' };
  }

  private admit(token: string, link: Cidr, { group, packets, rate }: Order): StepReply | undefined {
    const { gates, ask, clock, log } = this.setting;
    const known = this.visits.get(link);
    if (known)
      return known.token === token && known.group === group ? undefined : { refusal: 'busy' };
    const candidates = gates.forTests(link);
    if (candidates.length === 0) return { refusal: 'no-agent' };
    const latestMs = clock.now() + (1000 * packets) / rate + OVERTIME_MS;
    const [id, end] = [`peer.${newToken()}`, new TestEnd(link, candidates, ask)];
    this.visits.set(link, { token, id, group, end, untilMs: latestMs, latestMs });
    log.info(`${this.peering.name} tests the border link ${link} on ${group}`);
    return undefined;
  }
}

function requestFor(step: TestStep, id: string): EndRequest {
  if (step.type === 'test-count') return { ...step, id, upTo: step.upTo.slice(0, 1) };
  if (step.type === 'test-end') return { ...step, id, lingerMs: 0 };
  const order = { id, holdMs: Math.min(step.holdMs, MAX_HOLD_MS), isForced: false };
  return step.type === 'test-send'
    ? { ...step, ...order, namesStation: false }
    : { ...step, ...order, mayTrace: false };
}
