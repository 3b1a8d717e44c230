/**
 * RTP, transport streams, market-data feeds and unknown counters. A record stands for a run of
 * packets in which one field counts up, as a tracker reads on only after dozens that are in order.
 */
import { udpFrame } from '../../sim/frames.ts';
import { FLOW, iex, mold, mpegts, random, rtp, tsPacket } from '../../test/made/traffic.ts';
import { LoneAgent } from '../lone-agent.ts';
import { joined, pauseMsOf, recordsIn } from '../records.ts';

export const parsers = /payload\/|packet\/(rtp|feeds)\./;

const LEAD_BYTES = 4;
const FLAG = { littleEndian: 1, otherLeg: 2, cut: 4, blind: 8, doubled: 16 };
const MAX_PACKETS = 800;
const FRAME = { ipIdAt: 18, payloadAt: 42, cutBytes: 106 };

/** `lowAt` is the offset of the counter's lowest byte. */
const run = (packets, lowAt, payload, flags = 0) =>
  Buffer.concat([Buffer.of(70, packets, lowAt, flags), payload]);

export function seeds() {
  const numbered = (make, lowAt, flags) => [
    run(70, lowAt, make(1), flags),
    run(5, lowAt, make(75), flags),
    run(2, lowAt, make(72), flags),
  ];
  const plainRtp = (first) => rtp({ first })(0, 0);
  const counted = (first) => random(12)(0).fill(0, 4, 8).fill(first, 7, 8);
  return [
    numbered(plainRtp, 3),
    numbered(
      (first) => rtp({ first, payloadType: 33, body: () => tsPacket(0x100, first) })(0, 0),
      3,
    ),
    [...numbered(plainRtp, 3), ...numbered(plainRtp, 3, FLAG.otherLeg)],
    numbered((first) => mold(first, 1), 17),
    numbered((first) => iex(first, 1), 24, FLAG.littleEndian),
    numbered(counted, 7),
    [run(15, 3, tsPacket(0x100, 0)), run(3, 3, tsPacket(0x100, 4, { isAnnounced: true }))],
    [run(3, 255, mpegts()(0), FLAG.cut)],
  ].map(joined);
}

export function fuzz(input) {
  const agent = new LoneAgent();
  let sent = 0;
  for (const record of recordsIn(input, LEAD_BYTES)) {
    const [pause, packets, lowAt, flags] = record;
    const group = flags & FLAG.otherLeg ? '239.1.1.2' : FLOW.group;
    const frame = udpFrame({ ...FLOW, group, payload: record.subarray(LEAD_BYTES) });
    const captured = flags & FLAG.cut ? frame.subarray(0, FRAME.cutBytes) : frame;
    if (flags & FLAG.blind) agent.goBlind();
    for (const end = Math.min(sent + packets, MAX_PACKETS); sent < end; sent++) {
      agent.wait(pauseMsOf(pause));
      frame.writeUInt16BE(sent, FRAME.ipIdAt);
      agent.capture(captured);
      if (flags & FLAG.doubled) agent.capture(captured);
      countUp(frame.subarray(FRAME.payloadAt), lowAt, flags & FLAG.littleEndian ? 1 : -1);
    }
  }
  agent.finish();
}

function countUp(payload, at, towardsHigh) {
  while (payload[at] === 0xff) {
    payload[at] = 0;
    at += towardsHigh;
  }
  if (at in payload) payload[at]++;
}
