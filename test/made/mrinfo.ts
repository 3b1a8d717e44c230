import { bytes } from '../../sim/virtual/control-frames.ts';
import { bytesOf } from '../../src/packet/address.ts';
import { checksumOf } from '../../src/packet/checksum.ts';

/** No change to a message would keep its checksum right. */
export function withChecksum(message) {
  const copy = Buffer.from(message);
  if (copy.length >= 4) copy.writeUInt16BE(checksumOf(copy.fill(0, 2, 4)), 2);
  return copy;
}

/** Each row is an address, its neighbours, and perhaps flags, a metric and a threshold. */
export function neighboursMessage(...rows) {
  const body = rows.map(([address, neighbours, flags = 0, metric = 1, threshold = 1]) =>
    bytes(
      bytesOf(address),
      [metric, threshold, flags, neighbours.length],
      ...neighbours.map(bytesOf),
    ),
  );
  return withChecksum(bytes([0x13, 6, 0, 0, 0, 0x0e, 0xff, 3], ...body));
}
