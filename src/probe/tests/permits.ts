/** What an agent's operator allows of tests. Whatever sends or joins for a station takes a permit first. */
import { isInSubnet } from '../../packet/address.ts';
import { durationText } from '../../system/units.ts';

export interface TestLimits {
  /** Packets a second that one test may have it send, and receive. */
  rate: number;
  durationMs: number;
  atOnce: number;
  /** With none, any group will do. */
  groups: readonly { address: string; bits: number }[];
}

export interface Application {
  /** One test's parts share a permit. */
  id: string;
  group: string;
  port?: number;
  rate: number;
  durationMs: number;
  isForced: boolean;
}

export class Permits {
  private readonly held = new Set<string>();

  constructor(
    /** None without `--allow tests`. */
    private readonly limits: TestLimits | undefined,
    private readonly carriesTraffic: (group: string, port?: number) => boolean,
  ) {}

  /** Returns why not, if it is refused. */
  take(application: Application): string | undefined {
    const refusal = this.objectionTo(application);
    if (refusal === undefined) this.held.add(application.id);
    return refusal;
  }

  release(id: string): void {
    this.held.delete(id);
  }

  private objectionTo({
    id,
    group,
    port,
    rate,
    durationMs,
    isForced,
  }: Application): string | undefined {
    const { limits, held } = this;
    if (!limits) return 'it takes no part in tests; start it with --allow tests';
    if (rate > limits.rate)
      return `${rate} packets a second are above its --max-test-rate of ${limits.rate}`;
    if (durationMs > limits.durationMs)
      return `${durationText(durationMs)} is above its --max-test-duration of ${durationText(limits.durationMs)}`;
    const prefixes = limits.groups.map(({ address, bits }) => `${address}/${bits}`);
    if (prefixes.length > 0 && !prefixes.some((prefix) => isInSubnet(group, prefix)))
      return `${group} is outside its --test-group ${prefixes.slice(0, 5).join(', ')}`;
    if (!held.has(id) && held.size >= limits.atOnce)
      return `it is at its --max-tests of ${limits.atOnce}; wait for one to end`;
    if (!isForced && this.carriesTraffic(group, port))
      return `${group} carries real traffic there; choose another group, or give --force`;
    return undefined;
  }
}
