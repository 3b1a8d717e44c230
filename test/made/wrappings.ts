/** The ways in which an Ethernet frame may reach a capture file. */
import { ipFrame, udpFrame, words } from '../../sim/frames.ts';
import { checksumOf } from '../../src/packet/checksum.ts';

const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const [macs, type, packet] = [[0, 12], [12, 14], [14]].map(
  (span) => (frame) => frame.subarray(...span),
);
const isIpv6 = (frame) => frame[12] === 0x86;
const ENDS = { source: '192.0.2.1', group: '192.0.2.2' };
const gre =
  (header, ends = ENDS) =>
  (frame) =>
    ipFrame(47, { ...ends, payload: join(header, frame) });

export const WRAPPINGS = {
  VLAN: { wrap: (frame) => join(macs(frame), words(0x8100, 10), frame.subarray(12)) },
  QinQ: { wrap: (frame) => join(macs(frame), words(0x88a8, 10, 0x8100, 20), frame.subarray(12)) },
  MPLS: { wrap: (frame) => join(macs(frame), words(0x8847, 1, 0x40, 2, 0x140), packet(frame)) },
  PPPoE: {
    wrap: (frame) =>
      join(
        macs(frame),
        words(0x8864, 0x1100, 1, frame.length - 12, isIpv6(frame) ? 0x57 : 0x21),
        packet(frame),
      ),
  },
  SLL: {
    link: 113,
    wrap: (frame) => join(words(2, 1, 6), frame.subarray(6, 12), words(0), frame.subarray(12)),
  },
  SLL2: {
    link: 276,
    wrap: (frame) =>
      join(type(frame), words(0, 0, 3, 1, 0x0206), frame.subarray(6, 12), words(0), packet(frame)),
  },
  'raw IP': { link: 101, wrap: packet },
  null: { link: 0, wrap: (frame) => join([isIpv6(frame) ? 30 : 2, 0, 0, 0], packet(frame)) },
  'Cisco HDLC': { link: 104, wrap: (frame) => join(words(0x0f00), frame.subarray(12)) },
  'GRE with IP': { wrap: (frame) => gre(join(words(0), type(frame)))(packet(frame)) },
  'GRE with a key': { wrap: gre(words(0x2000, 0x6558, 0, 5)) },
  'GRE over IPv6': { wrap: gre(words(0, 0x6558), { source: '2001:db8::a', group: '2001:db8::b' }) },
  'ERSPAN I': { wrap: gre(words(0, 0x88be)) },
  'ERSPAN II': { wrap: gre(words(0x1000, 0x88be, 0, 1, 0x100a, 7, 0, 0)) },
  'ERSPAN III': { wrap: gre(words(0x1000, 0x22eb, 0, 1, 0x200a, 7, 0, 0, 0, 0)) },
  'ERSPAN III with a subheader': {
    wrap: gre(words(0x1000, 0x22eb, 0, 1, 0x200a, 7, 0, 0, 0, 1, 0x0400, 0, 0, 0)),
  },
  VXLAN: {
    wrap: (frame) =>
      udpFrame({ ...ENDS, port: 4789, payload: join(words(0x0800, 0, 0, 0x100), frame) }),
  },
  'IP options or extension headers': {
    wrap: (frame) =>
      isIpv6(frame)
        ? extended(
            frame,
            0,
            join([60, 0, 1, 4, 0, 0, 0, 0], [17, 0, 1, 4, 0, 0, 0, 0]),
            frame.subarray(54),
          )
        : ipv4(frame, 0, [0x94, 4, 0, 0], frame.subarray(34)),
  },
};

/** The frame as fragments of that many bytes. */
export function fragmentsOf(frame, size, id) {
  const body = frame.subarray(isIpv6(frame) ? 54 : 34);
  return Array.from({ length: Math.ceil(body.length / size) }, (_, index) => {
    const [offset, more] = [index * size, Number((index + 1) * size < body.length)];
    const part = body.subarray(offset, offset + size);
    return isIpv6(frame)
      ? extended(frame, 44, words(17 << 8, offset | more, 0, id), part)
      : ipv4(frame, (more << 13) | (offset / 8), [], part);
  });
}

function extended(frame, next, headers, body) {
  const result = join(frame.subarray(0, 54), headers, body);
  result.writeUInt16BE(result.length - 54, 18);
  result[20] = next;
  return result;
}

function ipv4(frame, fragment, options, body) {
  const header = join(frame.subarray(14, 34), options).fill(0, 10, 12);
  header[0] += options.length / 4;
  header.writeUInt16BE(header.length + body.length, 2);
  header.writeUInt16BE(fragment, 6);
  header.writeUInt16BE(checksumOf(header), 10);
  return join(frame.subarray(0, 14), header, body);
}
