import type { RequestOf } from '../../hierarchy/messages.ts';
import { writeTestPacket } from '../../packet/test-packet.ts';
import { messageOf } from '../../system/problem.ts';
import type { Speaker } from './wire.ts';

/** After a stall, only this much is made up for. A longer burst could overflow a queue, and look like a fault. */
const CATCH_UP_MS = 20;

/** One agent's stream in one test. */
export class Sending {
  /** Only packets that the host has taken are numbered, so a gap is never the sender's own. */
  sent = 0;
  trouble: string | undefined;
  /** When the next packet is to go. */
  dueMs = Infinity;
  private hasStarted = false;
  private readonly payload: Buffer;

  constructor(
    private readonly order: RequestOf<'test-send'>,
    readonly speaker: Speaker,
    private readonly manager: Buffer | undefined,
  ) {
    this.payload = Buffer.alloc(order.size);
  }

  start(nowMs: number): void {
    if (!this.hasStarted) this.dueMs = nowMs;
    this.hasStarted = true;
  }

  stop(): void {
    this.hasStarted = true;
    this.dueMs = Infinity;
  }

  tick(now: () => number): void {
    const { ssrc, ttl, rate, packets } = this.order;
    const untilMs = now();
    this.dueMs = Math.max(this.dueMs, untilMs - CATCH_UP_MS);
    try {
      while (this.dueMs <= untilMs && this.sent < packets) {
        writeTestPacket(
          this.payload,
          { ssrc, ttl, number: this.sent, sentMs: now() },
          this.manager,
        );
        if (this.speaker.send(this.payload)) this.sent++;
        this.dueMs += 1000 / rate;
      }
    } catch (error) {
      this.trouble = `it cannot send (${messageOf(error)})`;
    }
    if (this.sent >= packets || this.trouble !== undefined) this.stop();
  }
}
