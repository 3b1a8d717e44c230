/** Numbers the links and hosts of a topology. */
import { type Cidr, formatAddress, formatMac } from '../src/packet/address.ts';

/** Links count from 1. Host 0 is the subnet itself, and host 1 the link's upper end. */
export type Addressing = (link: number, host: number) => Cidr;

/** 198.18.0.0/15. */
const RANGE = { first: 0xc6120000, size: 2 ** 17 };
/** Up to here, the third byte of an address is the link's number, and the fourth the host's. */
const READABLE = { links: 255, ports: 250 };

/** `sizes` has the number of ports on each link. The first link keeps room for a station. */
export function addressingFor(family: 4 | 6, sizes: readonly number[]): Addressing {
  const isSmall = sizes.length <= READABLE.links && sizes.every((size) => size <= READABLE.ports);
  if (family === 4) return isSmall ? (link, host) => `198.18.${link}.${host}/24` : packed(sizes);
  const radix = isSmall ? 10 : 16;
  return (link, host) => `2001:2:0:${link.toString(radix)}::${host.toString(radix)}/64`;
}

export function macOf(link: number, host: number): string {
  const bytes = [2, 0, link >> 8, host >> 8, link & 0xff, host & 0xff];
  return formatMac(bytes.reduce((mac, byte) => mac * 256 + byte));
}

/** Gives each link the smallest subnet that holds it, the largest first so that all are aligned. */
function packed(sizes: readonly number[]): Addressing {
  const subnets = sizes.map((size, index) => ({
    bits: Math.ceil(Math.log2(size + (index === 0 ? 3 : 2))),
    offset: 0,
  }));
  let used = 0;
  for (const subnet of subnets.toSorted((a, b) => b.bits - a.bits)) {
    subnet.offset = used;
    used += 2 ** subnet.bits;
  }
  if (used > RANGE.size)
    throw new Error(`${sizes.length} links do not fit in 198.18.0.0/15; use a smaller topology`);
  return (link, host) => {
    const subnet = subnets[link - 1];
    if (!subnet || host >= 2 ** subnet.bits) throw new Error(`link ${link} has no host ${host}`);
    return `${formatAddress(Int32Array.of(RANGE.first + subnet.offset + host))}/${32 - subnet.bits}`;
  };
}
