import type { ReplyTo, Request, RequestOf } from '../../hierarchy/messages.ts';
import { MAX_TEST_PACKETS } from '../../hierarchy/test-limits.ts';
import { bytesOf, familyOf } from '../../packet/address.ts';
import { messageOf } from '../../system/problem.ts';
import type { Permits } from './permits.ts';
import { Receiving } from './receiving.ts';
import { Sending } from './sending.ts';
import type { Wire } from './wire.ts';

/** Sockets are read this often. The kernel stamps the packets, so it costs no accuracy. */
const READ_MS = 50;
/** However often it is renewed, a test ends this long after twice its planned time. */
const OVERTIME_MS = 60_000;

export type TesterRequest = RequestOf<'test-send' | 'test-join' | 'test-count' | 'test-end'>;
type Order = RequestOf<'test-send' | 'test-join'>;

export function isForTester(request: Request): request is TesterRequest {
  return request.type.startsWith('test-') && request.type !== 'test-look';
}

interface Part {
  holdMs: number;
  untilMs: number;
  latestMs: number;
  sending?: Sending | undefined;
  receiving?: Receiving;
}

/** An agent's parts in tests. Each ends by itself once its station stops asking about it. */
export class Tester {
  private readonly parts = new Map<string, Part>();
  private readMs = -Infinity;

  constructor(
    private readonly permits: Permits,
    private readonly wire: Wire,
    private readonly now: () => number,
  ) {}

  /** `station` is the address that the request has come from. */
  answer(request: TesterRequest, station: string): ReplyTo<TesterRequest['type']> {
    switch (request.type) {
      case 'test-send':
        return this.takePart(request, request.rate, (part) => {
          const manager =
            request.namesStation && familyOf(station) === 4 ? bytesOf(station) : undefined;
          part.sending ??= new Sending(request, this.wire.speak(request), manager);
          return { source: part.sending.speaker.source };
        });
      case 'test-join':
        if (request.packets * request.senders.length > MAX_TEST_PACKETS)
          return { refusal: `a test has at most ${MAX_TEST_PACKETS} packets` };
        return this.takePart(request, request.rate * request.senders.length, (part) => {
          part.receiving ??= new Receiving(request, this.wire, this.now());
          return {};
        });
      case 'test-count':
        return this.count(request);
      case 'test-end':
        this.end(request.id, request.lingerMs);
        return {};
    }
  }

  /** Returns when it is next due, which is never while it is in no test. */
  tick(): number {
    const nowMs = this.now();
    const isReading = nowMs >= this.readMs + READ_MS;
    if (isReading) this.readMs = nowMs;
    let dueMs = Infinity;
    for (const [id, { untilMs, sending, receiving }] of this.parts) {
      if (nowMs >= untilMs) {
        this.drop(id);
        continue;
      }
      sending?.tick(this.now);
      if (isReading) receiving?.read();
      dueMs = Math.min(dueMs, sending?.dueMs ?? Infinity, this.readMs + READ_MS);
    }
    return dueMs;
  }

  close(): void {
    for (const id of this.parts.keys()) this.drop(id);
  }

  private takePart<T>(
    order: Order,
    rate: number,
    begin: (part: Part) => T,
  ): T | { refusal: string } {
    const { id, holdMs } = order;
    const durationMs = Math.floor((1000 * (order.packets - 1)) / order.rate);
    const refusal = this.permits.take({ ...order, rate, durationMs });
    if (refusal !== undefined) return { refusal };
    const nowMs = this.now();
    const latestMs = nowMs + 2 * durationMs + OVERTIME_MS;
    const part = this.parts.get(id) ?? { holdMs, untilMs: nowMs + holdMs, latestMs };
    this.parts.set(id, part);
    try {
      return begin(part);
    } catch (error) {
      if (!part.sending && !part.receiving) this.drop(id);
      return { refusal: messageOf(error) };
    }
  }

  private count({ id, sending: command, upTo }: RequestOf<'test-count'>): ReplyTo<'test-count'> {
    const part = this.parts.get(id);
    const nowMs = this.now();
    if (!part || nowMs >= part.untilMs)
      return {
        refusal: 'it has restarted, or has not heard from the station within the hold time',
      };
    const { sending, receiving, holdMs, latestMs } = part;
    part.untilMs = Math.min(nowMs + holdMs, latestMs);
    if (command === 'start') sending?.start(nowMs);
    if (command === 'stop') sending?.stop();
    const receptions = receiving?.receptions(upTo) ?? [];
    return { nowMs, sent: sending?.sent ?? 0, trouble: sending?.trouble, receptions };
  }

  private end(id: string, lingerMs: number): void {
    const part = this.parts.get(id);
    if (!part) return;
    this.permits.release(id);
    part.sending?.stop();
    part.untilMs = part.latestMs = Math.min(part.untilMs, this.now() + lingerMs);
  }

  private drop(id: string): void {
    const { sending, receiving } = this.parts.get(id) ?? {};
    sending?.speaker.close();
    receiving?.close();
    this.parts.delete(id);
    this.permits.release(id);
  }
}
