/** An agent's part in one GRE probing, with no I/O and no clock. */
import { FATE, type GreOrder, type GreProgress } from '../../hierarchy/gre-messages.ts';
import {
  answerDelayMsOf,
  drainMsOf,
  longestMsOf,
  type Tunnel,
  tunnelsIn,
  WARM_UP,
} from '../../hierarchy/gre-plan.ts';
import { TEST } from '../../hierarchy/test-limits.ts';
import {
  parseTunnelled,
  PROBE_TTL,
  tunnelledDatagram,
  tunnelledReport,
} from '../../packet/gre-probe.ts';
import { readTestPacket, writeTestPacket } from '../../packet/test-packet.ts';

const PROBE_PORT = TEST.port.usual;
const PROBE_BYTES = TEST.size.usual;
/** Joins cross the lossy path too. Repeating them also does for answering the router's queries. */
const JOIN_MS = 1000;
const LEAVES = 3;
/** A prober that has fallen further behind than this does not catch up, which would be a burst. */
const MOST_BEHIND_MS = 50;

export type Tally = Pick<GreProgress, 'phase' | 'uncounted' | 'sent' | 'hasHeard' | 'isAnswered'>;

/** It is a member of the group on one tunnel, and notes which probes come out of that. */
export abstract class Party {
  readonly tally: Tally = {
    phase: 'warming',
    uncounted: 0,
    sent: 0,
    hasHeard: false,
    isAnswered: false,
  };

  readonly fates: Uint8Array;
  /** The tunnel that it listens on. */
  abstract readonly inlet: Tunnel;
  protected abstract readonly sources: readonly string[];
  protected readonly tunnels: ReturnType<typeof tunnelsIn>;
  protected endMs: number;
  private joinAtMs = -Infinity;

  constructor(
    private readonly id: number,
    readonly order: GreOrder,
    protected readonly startMs: number,
  ) {
    this.fates = new Uint8Array(WARM_UP.probes + order.count);
    this.tunnels = tunnelsIn(order.inner);
    this.endMs = startMs + longestMsOf(order);
  }

  /** Ends the warm-up. */
  count(): void {
    if (this.tally.phase === 'warming') this.tally.phase = 'counting';
  }

  /** Takes a GRE packet from the router. */
  hear(gre: Buffer, nowMs: number): void {
    const { key, source, group, port, payload } = parseTunnelled(gre) ?? {};
    const isOurs = key === this.inlet.key && group === this.order.group && port === PROBE_PORT;
    if (!isOurs || !payload || !this.sources.includes(source ?? '')) return;
    const probe = readTestPacket(payload);
    if (probe?.ssrc !== this.id) return;
    const sequence = probe.number;
    const bit = source === this.tunnels.out.agent ? FATE.heard : FATE.answered;
    const fate = this.fates[sequence];
    if (fate === undefined || fate & bit) return;
    this.fates[sequence] = fate | bit;
    this.tally[bit === FATE.heard ? 'hasHeard' : 'isAnswered'] = true;
    this.onFirstCopy?.(sequence, nowMs);
  }

  /** The GRE packets that are due. */
  tick(nowMs: number): Buffer[] {
    if (nowMs >= this.endMs || this.tally.phase === 'over') return this.end();
    if (nowMs < this.joinAtMs) return this.due(nowMs);
    this.joinAtMs = nowMs + JOIN_MS;
    return [this.report('join'), ...this.due(nowMs)];
  }

  /** The packets that leave the group, if it has not yet. */
  end(): Buffer[] {
    if (this.tally.phase === 'over') return [];
    this.tally.phase = 'over';
    return Array<Buffer>(LEAVES).fill(this.report('leave'));
  }

  protected abstract due(nowMs: number): Buffer[];

  protected onFirstCopy?(sequence: number, nowMs: number): void;

  protected probe({ key, agent }: Tunnel, sequence: number, nowMs: number): Buffer {
    const payload = Buffer.alloc(PROBE_BYTES);
    writeTestPacket(payload, { ssrc: this.id, number: sequence, ttl: PROBE_TTL, sentMs: nowMs });
    const { group } = this.order;
    return tunnelledDatagram({ key, source: agent, group, port: PROBE_PORT, payload });
  }

  private report(wish: 'join' | 'leave'): Buffer {
    const { key, agent } = this.inlet;
    return tunnelledReport(wish, { key, source: agent, group: this.order.group }, this.sources);
  }
}

/** Sends probes into one tunnel. No router forwards to where a packet came from, so they return in another. */
export class Prober extends Party {
  readonly inlet = this.tunnels.back;
  protected readonly sources = [
    this.tunnels.out.agent,
    ...(this.order.method === 'reflected' ? [this.tunnels.witness.agent] : []),
  ];

  private sendAtMs = this.startMs;

  /** An address that has sent nothing back is never sent the full rate. */
  override count(): void {
    if (this.tally.hasHeard) super.count();
  }

  protected due(nowMs: number): Buffer[] {
    const { tally, order } = this;
    const isWarming = tally.phase === 'warming';
    const counter = isWarming ? 'uncounted' : 'sent';
    const [most, rate] = isWarming
      ? [WARM_UP.probes, Math.min(WARM_UP.rate, order.rate)]
      : [order.count, order.rate];
    const drainedMs = nowMs + drainMsOf(order);
    // What is still on its way at the end would count as lost.
    if (drainedMs > this.endMs) return [];
    const probes: Buffer[] = [];
    this.sendAtMs = Math.max(this.sendAtMs, nowMs - MOST_BEHIND_MS);
    for (; this.sendAtMs <= nowMs && tally[counter] < most; this.sendAtMs += 1000 / rate) {
      probes.push(this.probe(this.tunnels.out, tally.uncounted + tally.sent, nowMs));
      tally[counter]++;
    }
    if (tally.sent === order.count) this.endMs = drainedMs - 1;
    return probes;
  }
}

/** Shows which probes have reached the router: by its notes, or by answering each through the router. */
export class Witness extends Party {
  readonly inlet = this.tunnels.witness;
  protected readonly sources = [this.tunnels.out.agent];
  private readonly owed: { sequence: number; dueMs: number }[] = [];

  protected override onFirstCopy(sequence: number, nowMs: number): void {
    if (this.order.method !== 'reflected') return;
    const delayMs = this.tally.phase === 'warming' ? 0 : answerDelayMsOf(this.order);
    this.owed.push({ sequence, dueMs: nowMs + delayMs });
  }

  protected due(nowMs: number): Buffer[] {
    const waiting = this.owed.findIndex(({ dueMs }) => dueMs > nowMs);
    return this.owed
      .splice(0, waiting < 0 ? this.owed.length : waiting)
      .map(({ sequence }) => this.probe(this.inlet, sequence, nowMs));
  }
}
