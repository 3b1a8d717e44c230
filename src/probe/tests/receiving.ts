import type { RequestOf } from '../../hierarchy/messages.ts';
import type { Path } from '../../hierarchy/path.ts';
import type { Reception } from '../../hierarchy/test-messages.ts';
import { readTestPacket } from '../../packet/test-packet.ts';
import { Arrivals } from './arrivals.ts';
import type { Listener, Wire } from './wire.ts';

const TRACED_HOPS = 32;

interface Stream {
  source: string;
  via: string;
  listener: Listener;
  arrivals: Arrivals;
  isTraced: boolean;
  path?: Path;
}

/** One agent's part as a receiver in one test. It is a member of the group until it is closed. */
export class Receiving {
  /** By SSRC. */
  private readonly streams = new Map<number, Stream>();
  private readonly listeners = new Map<string, Listener>();

  constructor(
    private readonly order: RequestOf<'test-join'>,
    private readonly wire: Wire,
    nowMs: number,
  ) {
    try {
      for (const { ssrc, source } of order.senders) {
        const via = wire.towards(source);
        const listener = this.listenerFor(order.isSourceSpecific ? source : undefined, via);
        const arrivals = new Arrivals(order, nowMs);
        this.streams.set(ssrc, { source, via, listener, arrivals, isTraced: false });
      }
    } catch (error) {
      this.close();
      throw error;
    }
  }

  read(): void {
    for (const listener of this.listeners.values()) {
      listener.read((payload, ttl, arrivedMs) => {
        const packet = readTestPacket(payload);
        const stream = packet && this.streams.get(packet.ssrc);
        if (packet && stream?.listener === listener) stream.arrivals.note(packet, ttl, arrivedMs);
      });
    }
  }

  receptions(upTo: RequestOf<'test-count'>['upTo']): Reception[] {
    this.read();
    return upTo.flatMap(({ ssrc, packets }) => {
      const stream = this.streams.get(ssrc);
      if (!stream) return [];
      const { arrivals, listener } = stream;
      if (packets > 0 && !arrivals.figures) this.trace(stream);
      return {
        ssrc,
        ...arrivals.countsOf(packets),
        hasOverflowed: listener.hasOverflowed(),
        arrivals: arrivals.figures,
        path: stream.path,
      };
    });
  }

  close(): void {
    for (const listener of this.listeners.values()) listener.close();
  }

  private listenerFor(source: string | undefined, via: string): Listener {
    const { group, port } = this.order;
    const key = `${source ?? ''} ${via}`;
    const listener = this.listeners.get(key) ?? this.wire.listen({ group, port, source, via });
    this.listeners.set(key, listener);
    return listener;
  }

  /** A stream that never comes has no tree here, so its way has to be found by other means. */
  private trace(stream: Stream): void {
    if (stream.isTraced) return;
    stream.isTraced = true;
    const { source, via } = stream;
    const query = { source, group: this.order.group, interface: via };
    if (!this.order.mayTrace) stream.path = [];
    else
      this.wire.trace({
        ...query,
        fromHop: 1,
        toHop: TRACED_HOPS,
        settle: ({ hops, isComplete }) => {
          const known = hops.slice(0, hops.findLastIndex((hop) => hop !== null) + 1);
          stream.path = isComplete ? [...hops, source] : known;
        },
      });
  }
}
