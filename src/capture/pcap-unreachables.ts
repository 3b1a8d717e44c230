/** The libpcap process's share of ICMP unreachables. It reads them one by one, so it must not read all of a flood. */
import { noWayCodes, UNREACHABLE_TYPE } from '../packet/unreachable.ts';
import { attachFilter } from './packet-socket.ts';
import { closedFilter, unreachableFilter } from './socket-filter.ts';

export const UNREACHABLE_BUFFER_BYTES = 4 * 1024 * 1024;
const MOST_IN_BATCH = 500;

const codesAt = (place: string, family: 4 | 6): string =>
  noWayCodes(family)
    .map((code) => `${place} = ${code}`)
    .join(' or ');

export const UNREACHABLE_EXPRESSION = [
  `(icmp and icmp[0] = ${UNREACHABLE_TYPE[4]} and (${codesAt('icmp[1]', 4)}))`,
  `(ip6 and ip6[6] = 58 and ip6[40] = ${UNREACHABLE_TYPE[6]} and (${codesAt('ip6[41]', 6)}))`,
].join(' or ');

export class UnreachableQuota {
  private left = MOST_IN_BATCH;

  /** On Linux, libpcap's socket, where the kernel can then drop what is beyond the quota. */
  constructor(private readonly fd: number | undefined) {
    this.filter(unreachableFilter);
  }

  /** Returns whether one more may be kept. */
  take(): boolean {
    if (this.left === 0) return false;
    if (--this.left === 0) this.filter(closedFilter);
    return true;
  }

  renew(): void {
    if (this.left === 0) this.filter(unreachableFilter);
    this.left = MOST_IN_BATCH;
  }

  private filter(program: () => Buffer): void {
    if (this.fd !== undefined) attachFilter(this.fd, program());
  }
}
