import type { Cidr } from '../packet/address.ts';
import type { Clock } from '../system/clock.ts';
import { DropCounter } from '../system/drop-counter.ts';
import type { Log } from '../system/log.ts';
import { messageOf, Problem } from '../system/problem.ts';
import {
  type BackEnd,
  type Capture,
  type CaptureOptions,
  type PacketSink,
  POLL_MS,
} from './capture.ts';
import { CardDrops } from './card-drops.ts';
import { listInterfaces, type NetworkInterface } from './interfaces.ts';
import { type Join, Memberships } from './memberships.ts';
import { PcapCapture } from './pcap-capture.ts';
import { openRing } from './ring-capture.ts';
import { UnreachableRing } from './unreachable-ring.ts';

/** How often interfaces are listed. An outage takes longer to declare, so a dead link is none. */
const SURVEY_MS = 500;
/** The pause before a failed capture is opened again. It doubles while opening fails. */
const RETRY_MS = { first: 500, longest: 30_000 };

export interface TappingOptions extends CaptureOptions {
  /** None means every interface but loopback, now and later. */
  interfaces: readonly string[];
  backEnd: BackEnd;
  joins: readonly Join[];
}

type Sink = PacketSink &
  Pick<CaptureOptions, 'only'> & { addresses: readonly Cidr[]; isUp?: boolean };

export type Opener = (
  on: NetworkInterface,
  sink: Sink,
  clock: Clock,
  options: CaptureOptions,
) => Capture;

const OPENERS: Record<BackEnd, Opener> = {
  ring: openRing,
  pcap: (...parts) => new PcapCapture(...parts),
};

interface Slot {
  sink: Sink;
  open:
    | { on: NetworkInterface; capture: Capture; memberships: Memberships; card: CardDrops }
    | undefined;
  /** libpcap's capture hears them itself. */
  unreachables?: UnreachableRing | undefined;
  /** The flows that the capture was opened for. */
  only: Sink['only'];
  retryAtMs: number;
  retryMs: number;
}

/** Keeps a capture open on each wanted interface, as interfaces come, go and fail. */
export class Tapping {
  /** All of this host's addresses. */
  addresses: readonly Cidr[] = [];
  private readonly slots = new Map<string, Slot>();
  private readonly malformed: DropCounter;
  private surveyAtMs = 0;

  constructor(
    private readonly options: TappingOptions,
    private readonly sinkFor: (name: string) => Sink,
    private readonly clock: Clock,
    private readonly log: Log,
    private readonly opener = OPENERS[options.backEnd],
  ) {
    this.malformed = new DropCounter('malformed packets', log);
  }

  /** The interfaces that are being tapped. */
  get tapped(): NetworkInterface[] {
    return [...this.slots.values()].flatMap(({ open }) => open?.on ?? []);
  }

  /** Opens the first captures. Unlike later ones, a failure here is the user's to mend. */
  async start(): Promise<void> {
    const present = listInterfaces();
    const unknown = this.options.interfaces.find((name) => !present.some((on) => on.name === name));
    if (unknown !== undefined) {
      const names = present.map(({ name }) => name).join(', ');
      throw new Problem(`there is no interface ${unknown}; give --interface one of: ${names}`);
    }
    await Promise.all(this.survey(present));
  }

  /** Says what is being tapped. It is apart from `start`, so that a failed start is one line. */
  announce(): void {
    const names = this.tapped.map(({ name }) => name);
    if (names.length > 0) this.log.info(`tapping ${names.join(', ')}`);
    else this.log.warn('no interface to tap is up; waiting for one');
  }

  /** Returns how long it can be left alone. */
  poll(): number {
    let restMs = POLL_MS;
    for (const [name, slot] of this.slots) {
      if (slot.sink.only !== slot.only) this.refilter(name, slot);
      if (!slot.open) continue;
      const { capture, card } = slot.open;
      this.malformed.count(`on ${name}`, capture.poll());
      restMs = Math.min(restMs, capture.restMs);
      slot.unreachables?.poll();
      const overrun = card.take();
      if (overrun > 0) slot.sink.blindUntil(this.clock.now(), overrun);
      if (capture.failure !== undefined) this.shut(name, slot, capture.failure);
    }
    if (this.clock.now() < this.surveyAtMs) return restMs;
    for (const opening of this.survey(listInterfaces())) {
      opening.then(
        (name) => this.log.info(`tapping ${name}`),
        (error: unknown) => this.log.warn(messageOf(error)),
      );
    }
    return restMs;
  }

  /** What is under way in the captures can't be trusted. */
  distrust(): void {
    for (const { sink } of this.slots.values()) sink.blindUntil(this.clock.now() + SURVEY_MS);
  }

  close(): void {
    for (const slot of this.slots.values()) this.release(slot);
  }

  /** Returns the captures that it has begun to open. */
  private survey(present: NetworkInterface[]): Promise<string>[] {
    const nowMs = this.clock.now();
    this.surveyAtMs = nowMs + SURVEY_MS;
    this.addresses = present.flatMap(({ addresses }) => addresses);
    const up = new Map(
      present.filter((on) => on.isUp && this.wants(on)).map((on) => [on.name, on]),
    );
    for (const [name, slot] of this.slots) {
      slot.sink.isUp = up.has(name);
      if (!slot.open || JSON.stringify(slot.open.on) === JSON.stringify(up.get(name))) continue;
      this.shut(name, slot, up.has(name) ? 'its settings changed' : 'it went down');
    }
    return [...up.values()].flatMap((on) => {
      const slot = this.slots.get(on.name) ?? this.newSlot(on.name);
      return slot.open || nowMs < slot.retryAtMs ? [] : [this.open(on, slot)];
    });
  }

  private wants({ name, isLoopback }: NetworkInterface): boolean {
    const { interfaces } = this.options;
    return interfaces.length > 0 ? interfaces.includes(name) : !isLoopback;
  }

  private newSlot(name: string): Slot {
    const slot = {
      sink: this.sinkFor(name),
      open: undefined,
      only: undefined,
      retryAtMs: 0,
      retryMs: RETRY_MS.first,
    };
    this.slots.set(name, slot);
    return slot;
  }

  private async open(on: NetworkInterface, slot: Slot): Promise<string> {
    const { joins } = this.options;
    slot.retryAtMs = this.clock.now() + slot.retryMs;
    slot.retryMs = Math.min(2 * slot.retryMs, RETRY_MS.longest);
    slot.sink.addresses = on.addresses;
    const capture = this.captureOn(on, slot);
    slot.open = {
      on,
      capture,
      memberships: new Memberships(joins, on, this.log),
      card: new CardDrops(on),
    };
    if (this.options.backEnd === 'ring') this.hearUnreachables(on, slot);
    await capture.started;
    slot.retryMs = RETRY_MS.first;
    return on.name;
  }

  /** The multicast is tapped all the same if this fails. */
  private hearUnreachables(on: NetworkInterface, slot: Slot): void {
    try {
      slot.unreachables = new UnreachableRing(on, slot.sink, this.clock);
    } catch (error) {
      this.log.warn(`not hearing ICMP unreachables on ${on.name}: ${messageOf(error)}`);
    }
  }

  private captureOn(on: NetworkInterface, slot: Slot): Capture {
    const { opensTunnels } = this.options;
    slot.only = slot.sink.only;
    return this.opener(on, slot.sink, this.clock, { opensTunnels, only: slot.only });
  }

  /** A new capture lets go of the old one's backlog too. The groups stay joined. */
  private refilter(name: string, slot: Slot): void {
    const { open } = slot;
    if (!open) return;
    try {
      const capture = this.captureOn(open.on, slot);
      open.capture.close();
      open.capture = capture;
      // The next poll finds the failure.
      capture.started.catch(() => undefined);
    } catch (error) {
      this.shut(name, slot, messageOf(error));
    }
  }

  private shut(name: string, slot: Slot, reason: string): void {
    this.log.warn(`not tapping ${name} for now: ${reason}`);
    this.release(slot);
    slot.sink.blindUntil(this.clock.now());
  }

  private release(slot: Slot): void {
    slot.open?.capture.close();
    slot.open?.memberships.leave();
    slot.unreachables?.close();
    slot.open = slot.unreachables = undefined;
  }
}
