/** IGMP, MLD and PIM as Ethernet frames. */
import { bytesOf, familyOf } from '../../src/packet/address.ts';
import { checksumOf } from '../../src/packet/checksum.ts';
import { ipFrame, words } from '../frames.ts';

type Part = Uint8Array | number[];

export const isIpv6 = (address: string): boolean => familyOf(address) === 6;

export const bytes = (...parts: Part[]): Buffer =>
  Buffer.concat(parts.map((part) => Buffer.from(part)));

/** Fills in the message's checksum. MLD gets its router alert. */
export function frameOf(protocol: number, source: string, group: string, message: Buffer): Buffer {
  message.writeUInt16BE(checksumOf(message), 2);
  const sender = bytesOf(source).readUInt16BE(isIpv6(source) ? 14 : 2);
  const fields = { source, group, ttl: 1, sender };
  return protocol === 58
    ? ipFrame(0, { ...fields, payload: bytes([58, 0, 5, 2, 0, 0, 1, 0], message) })
    : ipFrame(protocol, { ...fields, payload: message });
}

/** RFC 7761 section 4.9.1. */
export const encoded = (address: string, ...middle: number[]): Buffer =>
  bytes([isIpv6(address) ? 2 : 1, 0, ...middle], bytesOf(address));

export const prefix = (address: string, flags = 0): Buffer =>
  encoded(address, flags, isIpv6(address) ? 128 : 32);

export function pim(router: string, type: number, ...parts: Part[]): Buffer {
  const allRouters = isIpv6(router) ? 'ff02::d' : '224.0.0.13';
  return frameOf(103, router, allRouters, bytes([0x20 | type, 0, 0, 0], ...parts));
}

const TREE_FLAGS = { source: 4, 'source-on-shared': 5, shared: 7 };
const HOLD_SECONDS = 210;

export function joinPrune(
  router: string,
  upstream: string,
  action: 'join' | 'prune',
  { source, group }: { source: string; group: string },
  tree: keyof typeof TREE_FLAGS = 'source',
): Buffer {
  const counts = action === 'join' ? words(1, 0) : words(0, 1);
  const entry = bytes(prefix(group), counts, prefix(source, TREE_FLAGS[tree]));
  return pim(router, 3, encoded(upstream), words(1, HOLD_SECONDS), entry);
}
