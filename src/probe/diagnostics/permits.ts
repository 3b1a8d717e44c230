/** What an agent's operator allows of probes. Whatever probes on request asks here first. */
import { USUAL_PROBE_LIMITS } from '../../hierarchy/diagnostic-limits.ts';
import type { Failure } from '../../hierarchy/diagnostic-orders.ts';
import { BOUNDLESS, isInside } from '../../hierarchy/territory.ts';
import { type Cidr, hostOf, isInSubnet, rangeOf } from '../../packet/address.ts';
import { Pacer } from '../pace.ts';

const BURST = 10;
const NOT_ALLOWED = 'it probes nothing on request; start it with --allow probes';

/** Only a prefix within the range itself permits these, so that 0.0.0.0/0 doesn't. */
const GUARDED: Record<string, string> = {
  loopback: 'loopback',
  linkLocal: 'link-local',
  multicast: 'multicast',
};
/** An IPv4 address in IPv6's form would get past IPv4's prefixes. */
const NO_HOST = ['unspecified', 'broadcast', 'ipv4Mapped'];

export interface ProbeLimits {
  /** Packets a second, for all who ask together. */
  rate: number;
  atOnce: number;
  /** With none, any routed host within the domain will do. */
  prefixes: readonly Cidr[];
}

export class ProbePermits {
  /** Every packet that is sent on request waits for its turn here. */
  readonly pacer: Pacer;
  readonly atOnce: number;
  private held = 0;

  constructor(
    /** None without `--allow probes`. */
    private readonly limits: ProbeLimits | undefined,
    private readonly territory = BOUNDLESS,
  ) {
    const { rate, atOnce } = limits ?? USUAL_PROBE_LIMITS;
    this.pacer = new Pacer(rate, Math.min(rate, BURST));
    this.atOnce = atOnce;
  }

  get isAllowed(): boolean {
    return this.limits !== undefined;
  }

  /** Admits one operation, until it is released. Returns why not, if it is refused. */
  take(): Failure | undefined {
    if (!this.limits) return { status: 'refused', text: NOT_ALLOWED };
    if (this.held >= this.atOnce) {
      const text = `it is at its --max-probes of ${this.atOnce}; wait for one to end`;
      return { status: 'maxConcurrentLimitReached', text };
    }
    this.held++;
    return undefined;
  }

  release(): void {
    this.held--;
  }

  /** Why nothing may be sent to an address, if that is so. */
  objectionTo(address: string): string | undefined {
    if (!this.limits) return NOT_ALLOWED;
    const range = rangeOf(address);
    if (NO_HOST.includes(range)) return `${address} is no host's address; give a host's own`;
    const { prefixes } = this.limits;
    const holding = prefixes.filter((prefix) => isInSubnet(address, prefix));
    const guarded = GUARDED[range];
    if (guarded !== undefined) {
      return holding.some((prefix) => rangeOf(hostOf(prefix)) === range)
        ? undefined
        : `${address} is a ${guarded} address, which it probes only with a --probe-prefix that is one too`;
    }
    if (holding.length > 0) return undefined;
    if (prefixes.length > 0)
      return `${address} is outside its --probe-prefix ${prefixes.slice(0, 5).join(', ')}`;
    return isInside(address, this.territory)
      ? undefined
      : `${address} is outside its domain, as --inside and --border have it; give it a --probe-prefix`;
  }
}
