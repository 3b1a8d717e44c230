import type { GreProgress } from '../../hierarchy/gre-messages.ts';
import { GRE_HOLD_MS } from '../../hierarchy/gre-plan.ts';
import { keyIn } from '../../packet/gre-probe.ts';
import { PROBING_KEYS } from '../../packet/tunnels.ts';
import type { Clock } from '../../system/clock.ts';
import { codeOf } from '../../system/problem.ts';
import type { Arrival } from '../arrival.ts';
import type { Party } from './party.ts';
import type { Wire } from './wire.ts';

const TURN_MS = 10;
/** So that a flood of packets can't hold up the agent. */
const MOST_TAKES = 64;

/** Drives a party with a wire and a clock, until it is over. */
export class Probing {
  private readonly timer = setInterval(() => this.turn(), TURN_MS);
  private readonly errors = new Map<number, GreProgress['errors'][number]>();
  private unsent: GreProgress['unsent'];
  /** None until the wire is closed. */
  private overrun: number | undefined;
  private heldUntilMs: number;

  constructor(
    readonly party: Party,
    private readonly wire: Wire,
    private readonly clock: Pick<Clock, 'now'>,
    private readonly onEnd: () => void,
  ) {
    this.heldUntilMs = clock.now() + GRE_HOLD_MS;
  }

  /** Whether the station has been silent for the hold time. Probes were then under way, so its notes are void. */
  get hasLapsed(): boolean {
    return this.clock.now() >= this.heldUntilMs;
  }

  get isOver(): boolean {
    return this.overrun !== undefined;
  }

  get progress(): GreProgress {
    const { party, wire, unsent } = this;
    return {
      ...party.tally,
      local: wire.local,
      overrun: this.overrun ?? wire.overrun,
      errors: [...this.errors.values()],
      ...(unsent && { unsent }),
    };
  }

  renew(): void {
    this.heldUntilMs = this.clock.now() + GRE_HOLD_MS;
  }

  end(): void {
    if (this.isOver) return;
    this.read();
    this.send(this.party.end());
    clearInterval(this.timer);
    this.overrun = this.wire.overrun;
    this.wire.close();
    this.onEnd();
  }

  private turn(): void {
    this.read();
    this.send(this.hasLapsed ? this.party.end() : this.party.tick(this.clock.now()));
    if (this.party.tally.phase === 'over') this.end();
  }

  private read(): void {
    for (let takes = 0; takes < MOST_TAKES; takes++) {
      const arrivals = this.wire.take();
      if (arrivals.length === 0) return;
      for (const arrival of arrivals) this.note(arrival);
    }
  }

  private note(arrival: Arrival): void {
    const { router } = this.party.order;
    if (arrival.type === 'datagram') {
      if (arrival.from === router) this.party.hear(arrival.bytes, this.clock.now());
      return;
    }
    const key = Object.values(PROBING_KEYS).find((each) => each === keyIn(arrival.bytes));
    if (key !== undefined && arrival.to === router)
      this.errors.set(key, { key, from: arrival.from, type: arrival.type });
  }

  private send(packets: readonly Buffer[]): void {
    for (const packet of packets) {
      try {
        this.wire.send(packet);
      } catch (error) {
        this.unsent = { packets: (this.unsent?.packets ?? 0) + 1, code: codeOf(error) ?? 'error' };
      }
    }
  }
}
