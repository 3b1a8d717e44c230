/** Made-up traffic, as lists of `{ timeMs, frame }`. */
import { rtpPacket, udpFrame, words } from '../../sim/frames.ts';
import { Chance } from '../../sim/virtual/chance.ts';

export const START_MS = Date.UTC(2026, 0, 5, 10);
export const FLOW = { source: '198.18.1.1', group: '239.1.1.1', port: 5004 };
export const FLOW6 = { source: '2001:db8::1', group: 'ff1e::1', port: 5004 };

export const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
export const at = (seconds, frame) => ({ timeMs: START_MS + seconds * 1000, frame });
export const secondsOf = ({ timeMs }) => (timeMs - START_MS) / 1000;
export const merged = (...lists) => lists.flat().sort((a, b) => a.timeMs - b.timeMs);
export const between = (packets, from, to) =>
  packets.filter((each) => secondsOf(each) >= from && secondsOf(each) < to);
export const without = (packets, indexes) =>
  packets.filter(({ index }) => !indexes.includes(index));
export const later = (packets, ms) =>
  packets.map((packet) => ({ ...packet, timeMs: packet.timeMs + ms }));

/** Payloads, each a function of the packet's index and its time in seconds. */
export const rtp =
  ({ first = 1000, ssrc = 7, body = () => Buffer.alloc(20), payloadType = 96 } = {}) =>
  (index, seconds) =>
    rtpPacket(
      { sequence: first + index, timestamp: Math.round(seconds * 90_000), ssrc, payloadType },
      body(index),
    );

export function random(length = 40, seed = 1) {
  const chance = new Chance(seed);
  return (index) => Buffer.from(chance.bytes(typeof length === 'number' ? length : length(index)));
}

export function tsPacket(pid, counter, { hasPayload = true, isAnnounced = false } = {}) {
  const control = (hasPayload ? 0x10 : 0) | (isAnnounced || !hasPayload ? 0x20 : 0);
  const adaptation = control & 0x20 ? [hasPayload ? 1 : 183, isAnnounced ? 0x80 : 0] : [];
  return Buffer.concat(
    [
      Buffer.from([0x47, pid >> 8, pid & 0xff, control | (counter & 15), ...adaptation]),
      Buffer.alloc(184, 0xff),
    ],
    188,
  );
}

/** Seven packets of one PID. */
export const mpegts = () => (index) =>
  Buffer.concat(range(0, 7).map((each) => tsPacket(0x100, index * 7 + each)));

const blocks = (count, length) =>
  range(0, count).map(() => Buffer.concat([length(6), Buffer.from('tick..')]));

export function mold(first, count, session = 'SESSION001') {
  return Buffer.concat([
    Buffer.from(session),
    words(0, 0, first >>> 16, first, count),
    ...blocks(count % 0xffff, words),
  ]);
}

export function iex(first, count) {
  const header = Buffer.alloc(40);
  header.writeUInt32LE(0x8003_0001);
  header.writeUInt16LE(8 * count, 12);
  header.writeUInt16LE(count, 14);
  header.writeUInt32LE(first, 24);
  return Buffer.concat([header, ...blocks(count, (length) => words(length).swap16())]);
}

/** `burst` packets leave 10 µs apart, and then the flow pauses. */
export function stream({
  seconds = 20,
  from = 0,
  rate = 100,
  burst = 1,
  payload = rtp(),
  ...fields
} = {}) {
  return range(0, Math.round(seconds * rate)).map((index) => {
    const time = from + (index - (index % burst)) / rate + (index % burst) * 1e-5;
    return {
      index,
      ...at(time, udpFrame({ ...FLOW, ipId: index, ...fields, payload: payload(index, time) })),
    };
  });
}

/** The packets as they leave a router. */
export function routed(packets, { hops = 1, sender = 0x0200 + hops } = {}) {
  return later(packets, 0.3 * hops).map((packet) => {
    const frame = Buffer.from(packet.frame);
    frame.writeUInt16BE(sender, 10);
    frame[frame[12] === 0x86 ? 21 : 22] -= hops;
    return { ...packet, frame };
  });
}

/** So many different indexes from a range. */
export function some(count, from, to, seed = 1) {
  const [chance, chosen] = [new Chance(seed), new Set()];
  while (chosen.size < count) chosen.add(from + chance.below(to - from));
  return [...chosen];
}

/** Each of these packets comes just after its successor. */
export function swapped(packets, indexes) {
  return merged(
    packets.map((packet, at) =>
      indexes.includes(packet.index)
        ? { ...packet, timeMs: packets[at + 1].timeMs + 0.002 }
        : packet,
    ),
  );
}

/** Keeps a capture going, as any network's chatter does. */
export const chatter = (seconds) =>
  range(0, seconds + 1).map((second) =>
    at(second, udpFrame({ ...FLOW, group: '198.18.9.9', payload: Buffer.alloc(4) })),
  );
