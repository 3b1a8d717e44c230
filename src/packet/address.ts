import ipaddr from 'ipaddr.js';

/** An interface's address with its prefix length, as in `198.18.2.1/24`. */
export type Cidr = string;

export const ADDRESS_BITS = { 4: 32, 6: 128 };

export function prefixLengthOf(cidr: Cidr): number {
  return Number(cidr.slice(cidr.indexOf('/') + 1));
}

export function hostOf(cidr: Cidr): string {
  return cidr.slice(0, cidr.indexOf('/'));
}

export function isAddress(text: string): boolean {
  return ipaddr.IPv4.isValidFourPartDecimal(text) || ipaddr.IPv6.isValid(text);
}

export function isCidr(text: string): boolean {
  const family = familyOf(text) === 6 ? ipaddr.IPv6 : ipaddr.IPv4;
  return family.isValidCIDR(text) && isAddress(hostOf(text));
}

export function isMulticast(address: string): boolean {
  return isAddress(address) && ipaddr.parse(address).range() === 'multicast';
}

export function familyOf(address: string): 4 | 6 {
  return address.includes(':') ? 6 : 4;
}

export function bytesOf(address: string): Buffer {
  return Buffer.from(ipaddr.parse(address).toByteArray());
}

export function addressIn(bytes: Buffer): string {
  return ipaddr.fromByteArray([...bytes]).toString();
}

/** An IPv6 address has many spellings. This is the one that addresses read from packets have. */
export function canonical(address: string): string {
  return addressIn(bytesOf(address));
}

/** Whether an address can name one host from beyond its link. */
export function isRoutedHost(address: string): boolean {
  const nameless = ['unspecified', 'broadcast', 'multicast', 'loopback', 'linkLocal', 'ipv4Mapped'];
  return isAddress(address) && !nameless.includes(ipaddr.parse(address).range());
}

/** What sets an address apart, such as `loopback`, `linkLocal` or `multicast`. */
export function rangeOf(address: string): string {
  return ipaddr.parse(address).range();
}

export function isLoopback(address: string): boolean {
  return ipaddr.process(address).range() === 'loopback';
}

/** Parsing is slow, and agents and stations ask about the same addresses again and again. */
const knownSubnets = new Map<Cidr, Cidr>();
const MAX_KNOWN_SUBNETS = 65_536;

/** The subnet that an address lies in, spelled the same for all its members. */
export function subnetOf(cidr: Cidr): Cidr {
  const known = knownSubnets.get(cidr);
  if (known !== undefined) return known;
  const family = cidr.includes(':') ? ipaddr.IPv6 : ipaddr.IPv4;
  const subnet = family.networkAddressFromCIDR(cidr).toString() + cidr.slice(cidr.indexOf('/'));
  if (knownSubnets.size >= MAX_KNOWN_SUBNETS) knownSubnets.clear();
  knownSubnets.set(cidr, subnet);
  return subnet;
}

/** The IPv4 address that reaches all others on the subnet. A /31 has only the peer (RFC 3021). */
export function broadcastOf(cidr: Cidr): string {
  const last = ipaddr.IPv4.broadcastAddressFromCIDR(cidr).toString();
  return last === hostOf(cidr) ? hostOf(subnetOf(cidr)) : last;
}

/** Those of `addresses` that lie in a subnet of `others`. */
export function onSubnetsOf(addresses: readonly Cidr[], others: readonly Cidr[]): Cidr[] {
  const subnets = new Set(others.map(subnetOf));
  return addresses.filter((address) => subnets.has(subnetOf(address)));
}

export function isInSubnet(address: string, cidr: Cidr): boolean {
  const prefix = cidr.slice(cidr.indexOf('/'));
  return familyOf(address) === familyOf(cidr) && subnetOf(address + prefix) === subnetOf(cidr);
}

export function shareSubnet(some: readonly Cidr[], others: readonly Cidr[]): boolean {
  return onSubnetsOf(some, others).length > 0;
}

/** Spells an address held as 32-bit words: one for IPv4, four for IPv6 (RFC 5952). */
export function formatAddress(words: Int32Array): string {
  const bytes: number[] = [];
  for (const word of words)
    bytes.push(word >>> 24, (word >>> 16) & 0xff, (word >>> 8) & 0xff, word & 0xff);
  return ipaddr.fromByteArray(bytes).toString();
}

export function formatMac(mac: number): string {
  return mac
    .toString(16)
    .padStart(12, '0')
    .replace(/(..)(?!$)/g, '$1:');
}

/** Whether a group, in its usual spelling, may cross a router. */
export function isRoutedGroup(group: string): boolean {
  return isMulticast(group) && !/^(224\.0\.0\.|ff.[012]:)/.test(group);
}

/** Whether a group can only be joined together with its source (RFC 4607). */
export function isSourceSpecific(group: string): boolean {
  return /^(232\.|ff3.:(:|0:))/.test(group);
}
