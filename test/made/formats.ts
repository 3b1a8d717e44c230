/** Made-up traffic, as the bytes of capture files. */

function integers(isBigEndian, ...values) {
  const buffer = Buffer.from(Uint32Array.from(values).buffer);
  return isBigEndian ? buffer.swap32() : buffer;
}

const halves = (isBigEndian, first, second) =>
  isBigEndian ? first * 65_536 + second : second * 65_536 + first;
const microseconds = (timeMs) => BigInt(Math.round(timeMs * 1000));

export function pcap(
  packets,
  { link = 1, snap = 65_535, isBigEndian = false, isNano = false } = {},
) {
  const header = integers(
    isBigEndian,
    isNano ? 0xa1b23c4d : 0xa1b2c3d4,
    halves(isBigEndian, 2, 4),
    0,
    0,
    snap,
    link,
  );
  const records = packets.flatMap(({ timeMs, frame }) => {
    const [seconds, fraction] = [
      microseconds(timeMs) / 1_000_000n,
      microseconds(timeMs) % 1_000_000n,
    ].map(Number);
    const kept = frame.subarray(0, snap);
    return [
      integers(
        isBigEndian,
        seconds,
        isNano ? fraction * 1000 + 789 : fraction,
        kept.length,
        frame.length,
      ),
      kept,
    ];
  });
  return Buffer.concat([header, ...records]);
}

/** One pcapng section. A packet may name its `wire`, and how many were `dropped` before it. */
export function pcapng(packets, { wires = [{}], isBigEndian = false, dropped } = {}) {
  const ints = (...values) => integers(isBigEndian, ...values);
  const block = (type, ...parts) => {
    const body = Buffer.concat(parts.flatMap((part) => [part, Buffer.alloc(-part.length & 3)]));
    return Buffer.concat([ints(type, body.length + 12), body, ints(body.length + 12)]);
  };
  const count = (code, value) =>
    value ? [ints(halves(isBigEndian, code, 8), ...(isBigEndian ? [0, value] : [value, 0]))] : [];
  return Buffer.concat([
    block(0x0a0d0d0a, ints(0x1a2b3c4d, halves(isBigEndian, 1, 0), -1, -1)),
    ...wires.map(({ link = 1, digits = 6 }) =>
      block(1, ints(halves(isBigEndian, link, 0), 0, halves(isBigEndian, 9, 1)), Buffer.of(digits)),
    ),
    ...packets.map(({ timeMs, frame, wire = 0, dropped: before }) => {
      const time = microseconds(timeMs) * 10n ** BigInt((wires[wire].digits ?? 6) - 6);
      return block(
        6,
        ints(wire, Number(time >> 32n), Number(time & 0xffff_ffffn), frame.length, frame.length),
        frame,
        ...count(4, before),
      );
    }),
    block(5, ints(0, 0, 0), ...count(5, dropped)),
  ]);
}
