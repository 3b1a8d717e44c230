import {
  ADDRESS_BITS,
  addressIn,
  bytesOf,
  type Cidr,
  familyOf,
  prefixLengthOf,
  subnetOf,
} from '../../packet/address.ts';

/** The subnets that agents are on. Nothing else that the map is drawn from tells a prefix length. */
export class Subnets {
  private readonly known = new Set<Cidr>();
  /** The longest first. */
  private readonly lengths: Record<4 | 6, number[]> = { 4: [], 6: [] };

  constructor(cidrs: Iterable<Cidr>) {
    for (const cidr of cidrs) {
      const [family, length] = [familyOf(cidr), prefixLengthOf(cidr)];
      if (length === ADDRESS_BITS[family]) continue;
      this.known.add(subnetOf(cidr));
      if (!this.lengths[family].includes(length))
        this.lengths[family] = [...this.lengths[family], length].sort((a, b) => b - a);
    }
  }

  has(cidr: Cidr): boolean {
    return this.known.has(subnetOf(cidr));
  }

  /** The narrowest that holds the address. */
  around(address: string): Cidr | undefined {
    for (const length of this.lengths[familyOf(address)]) {
      const subnet = subnetOf(`${address}/${length}`);
      if (this.known.has(subnet)) return subnet;
    }
    return undefined;
  }

  /** The other address of a subnet that has room for only two: a /30, a /31 or a /127. */
  peerOf(address: string): string | undefined {
    const subnet = this.around(address);
    if (subnet === undefined) return undefined;
    const family = familyOf(address);
    const hostBits = ADDRESS_BITS[family] - prefixLengthOf(subnet);
    if (hostBits > (family === 4 ? 2 : 1)) return undefined;
    const bytes = bytesOf(address);
    const last = bytes.length - 1;
    bytes.writeUInt8(bytes.readUInt8(last) ^ (2 ** hostBits - 1), last);
    return addressIn(bytes);
  }
}
