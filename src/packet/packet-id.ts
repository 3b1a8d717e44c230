import type { Datagram } from './datagram.ts';

/** Reaches the sequence number of common feeds. */
export const HEAD_BYTES = 64;
const TS = { sync: 0x47, packetBytes: 188 };

/**
 * Sets the packet's id, a hash of what routers leave alone: the length, the IPv4 identification and
 * the first payload bytes. TTL, DSCP, link headers and checksums are left out (offload leaves the
 * UDP checksum unfinished on the sending host).
 *
 * Stuffing makes a transport stream's datagrams start alike, so all its headers count too.
 *
 * Agents compare ids with each other, so a change here is a change of protocol version.
 */
export function identify(datagram: Datagram): void {
  const { bytes, payloadAt, payloadLength, capturedLength, idBytes } = datagram;
  const readable = capturedLength < idBytes ? capturedLength : idBytes;
  const end = payloadAt + (readable < HEAD_BYTES ? readable : HEAD_BYTES);
  let seed = (payloadLength << 16) | (datagram.family === 4 ? datagram.ipId : 0);
  if (readable > 0 && bytes.getUint8(payloadAt) === TS.sync && payloadLength % TS.packetBytes === 0)
    for (let at = TS.packetBytes; at + 4 <= readable; at += TS.packetBytes)
      seed = avalanche(seed) ^ bytes.getInt32(payloadAt + at);

  let id = avalanche(seed ^ 0x2545f491);
  let check = id;
  let at = payloadAt;
  // A turn of a loop costs as much as a word does.
  for (; at + 32 <= end; at += 32) {
    check ^= id = stirred(id, bytes.getInt32(at));
    check += id = stirred(id, bytes.getInt32(at + 4));
    check ^= id = stirred(id, bytes.getInt32(at + 8));
    check += id = stirred(id, bytes.getInt32(at + 12));
    check ^= id = stirred(id, bytes.getInt32(at + 16));
    check += id = stirred(id, bytes.getInt32(at + 20));
    check ^= id = stirred(id, bytes.getInt32(at + 24));
    check ^= id = stirred(id, bytes.getInt32(at + 28));
  }
  for (; at + 4 <= end; at += 4) check ^= id = stirred(id, bytes.getInt32(at));
  if (at < end) id = stirred(id, lastBytes(bytes, at, end));
  datagram.id = avalanche(id) || 1;
  datagram.idCheck = check;
}

function stirred(id: number, word: number): number {
  const product = Math.imul(id ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}

function lastBytes(bytes: DataView, from: number, end: number): number {
  let word = 0;
  for (let at = from; at < end; at++) word = (word << 8) | bytes.getUint8(at);
  return word;
}

/** Lets every input bit reach the low bits, by which ledgers choose packets. */
function avalanche(hash: number): number {
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}
