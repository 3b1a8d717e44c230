/** Writes a small MaxMind DB file, with 32-bit records. */
import { bytesOf } from '../../src/packet/address.ts';

const head = (type, size) => {
  const [bits, more] = size < 29 ? [size, []] : [29, [size - 29]];
  return Buffer.from(type < 8 ? [(type << 5) | bits, ...more] : [bits, type - 7, ...more]);
};
const uint = (type, value, size) =>
  Buffer.concat([head(type, size), Buffer.from(value.toString(16).padStart(2 * size, '0'), 'hex')]);

function encoded(value) {
  if (Buffer.isBuffer(value)) return value;
  if (typeof value === 'number') return uint(6, value, 4);
  if (typeof value === 'string')
    return Buffer.concat([head(2, Buffer.byteLength(value)), Buffer.from(value)]);
  const entries = Object.entries(value);
  return Buffer.concat([head(7, entries.length), ...entries.flat().map(encoded)]);
}

/** `records` go by prefix, and none may lie in another. */
export function mmdb(records, { type = 'Made-ASN', ipVersion = 6 } = {}) {
  const nodes = [[]];
  let data = Buffer.alloc(0);
  for (const [prefix, record] of Object.entries(records)) {
    const [address, length] = prefix.split('/');
    const bits = [...bytesOf(address)].map((byte) => byte.toString(2).padStart(8, '0')).join('');
    const path = [...('0'.repeat(ipVersion === 6 ? 128 - bits.length : 0) + bits.slice(0, length))];
    const last = path.pop();
    let node = nodes[0];
    for (const bit of path) node = nodes[(node[bit] ??= nodes.push([]) - 1)];
    node[last] = { offset: data.length };
    data = Buffer.concat([data, encoded(record)]);
  }
  const tree = Buffer.alloc(8 * nodes.length + 16);
  nodes.forEach((node, at) => {
    for (const bit of [0, 1]) {
      const next = node[bit] ?? nodes.length;
      const value = typeof next === 'number' ? next : nodes.length + 16 + next.offset;
      tree.writeUInt32BE(value, 8 * at + 4 * bit);
    }
  });
  const metadata = {
    binary_format_major_version: uint(5, 2, 2),
    binary_format_minor_version: uint(5, 0, 2),
    build_epoch: uint(9, 1, 8),
    database_type: type,
    description: { en: 'Made up' },
    ip_version: uint(5, ipVersion, 2),
    languages: head(11, 0),
    node_count: nodes.length,
    record_size: uint(5, 32, 2),
  };
  const marker = Buffer.from('\xab\xcd\xefMaxMind.com', 'latin1');
  return Buffer.concat([tree, data, marker, encoded(metadata)]);
}
