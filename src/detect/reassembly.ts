import { dropOldest } from '../control/drop-oldest.ts';
import { Datagram } from '../packet/datagram.ts';
import { identify } from '../packet/packet-id.ts';

const MAX_PENDING = 256;
const MAX_ROUTES = 4096;
/** Fragments leave back to back. One that comes later belongs to a datagram with a reused identification. */
const PATIENCE_MS = 1000;

interface Pending {
  startMs: number;
  first: Datagram | undefined;
  /** By offset. */
  rest: Map<number, { length: number; captured: Buffer }>;
}

/**
 * Makes a fragmented datagram count once, and only if all of it came. A capture that was filtered
 * by port holds no later fragments at all, so until one is seen the first stands for the whole.
 */
export class Reassembly {
  private readonly pending = new Map<string, Pending>();
  /** The ways from a source to a group on which later fragments have been seen. */
  private readonly routes = new Map<string, true>();

  /** Returns the datagram that this fragment completes. */
  add(fragment: Datagram): Datagram | undefined {
    const { addresses, wire, vlan, outgoing, ipId, timeMs } = fragment;
    const route = [addresses, wire, vlan, outgoing].join();
    if (fragment.kind === 'fragment') this.routes.set(route, true);
    else if (!this.routes.has(route)) return fragment;
    dropOldest(this.routes, MAX_ROUTES);

    const key = `${route} ${ipId}`;
    let pending = this.pending.get(key);
    if (!pending || timeMs - pending.startMs > PATIENCE_MS)
      pending = { startMs: timeMs, first: undefined, rest: new Map() };
    if (fragment.kind === 'fragment') {
      pending.rest.set(fragment.fragmentOffset, {
        length: fragment.payloadLength,
        captured: Buffer.from(fragment.payload()),
      });
    } else {
      pending.first = withPayload(fragment, Buffer.from(fragment.payload()));
    }

    const whole = joined(pending);
    this.pending.delete(key);
    if (!whole) this.pending.set(key, pending);
    dropOldest(this.pending, MAX_PENDING);
    return whole && Object.assign(whole, { timeMs });
  }
}

function joined({ first, rest }: Pending): Datagram | undefined {
  let length = 0;
  for (const part of rest.values()) length += part.length;
  if (!first || length < first.pendingLength) return undefined;
  const parts = [
    { length: first.payloadLength - first.pendingLength, captured: first.payload() },
    ...[...rest].sort(([a], [b]) => a - b).map(([, part]) => part),
  ];
  const cut = parts.findIndex((part) => part.captured.length < part.length);
  const readable = parts.slice(0, cut < 0 ? undefined : cut + 1).map(({ captured }) => captured);
  const whole = withPayload(first, Buffer.concat(readable).subarray(0, first.payloadLength));
  identify(whole);
  return whole;
}

/** A copy that outlasts the next packet. */
export function withPayload(datagram: Datagram, payload: Buffer): Datagram {
  return Object.assign(new Datagram(), datagram, {
    addresses: datagram.addresses.slice(),
    bytes: new DataView(payload.buffer, payload.byteOffset, payload.length),
    payloadAt: 0,
    capturedLength: payload.length,
  });
}
