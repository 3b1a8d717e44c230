/** What pings and traces share: starting, stopping and repeating, and the history of their probes. */
import { PING } from '../../hierarchy/diagnostic-limits.ts';
import type { Failure, PingOrder, ProbeResult } from '../../hierarchy/diagnostic-orders.ts';
import { familyOf } from '../../packet/address.ts';
import type { Follower } from '../../probe/diagnostics/operations.ts';
import type { ControlRow, Wish } from '../control-table.ts';
import type { Oid } from '../oid.ts';
import { ANY_UNSIGNED, bytesUpTo, enumeration, numberIn } from '../syntax.ts';
import { hostIn, integer, type Value } from '../values.ts';
import { History, type Probe } from './history.ts';
import {
  askerOf,
  flawInTarget,
  type Services,
  type Slots,
  type Target,
  targetOf,
} from './operation.ts';

const MAX_HISTORY_ROWS = 500;
/** A repeating test waits for its turn, for a busy agent is no sign of a bad path. */
const RETRY_MS = 5000;
/** Node.js takes any longer wait for none. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const OPER_STATUSES = { enabled: 1, disabled: 2, completed: 3 };

export interface TestSettings extends Target {
  size: number;
  timeoutS: number;
  adminStatus: 'enabled' | 'disabled';
  frequencyS: number;
  maxRows: number;
  storage: 'volatile' | 'nonVolatile';
  method: Oid;
  description: Buffer;
  sourceType: 'unknown' | 'ipv4' | 'ipv6';
  source: Buffer;
  interfaceIndex: number;
  bypassRoutes: boolean;
  dsField: number;
}

const { least, most, usual } = PING.timeoutMs;

export const SYNTAX = {
  size: numberIn(PING.size),
  timeoutS: numberIn({ least: least / 1000, most: most / 1000, usual: usual / 1000 }),
  adminStatus: enumeration({ enabled: 1, disabled: 2 }, 'disabled'),
  frequencyS: numberIn(ANY_UNSIGNED),
  maxRows: numberIn({ least: 0, most: MAX_HISTORY_ROWS, usual: 50 }),
  storage: enumeration({ volatile: 2, nonVolatile: 3 }, 'nonVolatile'),
  description: bytesUpTo(255),
  sourceType: enumeration({ unknown: 0, ipv4: 1, ipv6: 2 }, 'unknown'),
  interfaceIndex: numberIn({ least: 0, most: 2 ** 31 - 1, usual: 0 }, 'integer'),
  dsField: numberIn(PING.dsField),
};

/** The part of an order that both have. */
export type Sending = Omit<PingOrder, 'operation' | 'count' | 'fill'>;

export function flawInTest(settings: TestSettings): string | undefined {
  const { source, sourceType } = settings;
  if (source.length > 0 && !hostIn(sourceType, source))
    return 'a source is ipv4(1) with 4 bytes, or ipv6(2) with 16';
  return flawInTarget(settings);
}

export abstract class ProbeTest<Settings extends TestSettings> implements ControlRow<Settings> {
  isActive = false;
  readonly history = new History();
  /** Why the last test was not begun, or was given up. */
  failure: Failure | null = null;
  /** Those of the latest test. A change takes effect with the next. */
  protected tested: Settings;
  /** Where its probes go. */
  protected address: string | null = null;
  /** None before the first test, when it has no results. */
  private status: keyof typeof OPER_STATUSES | undefined;
  private running = new AbortController();
  private timer: NodeJS.Timeout | undefined;
  private endedMs = 0;

  constructor(
    readonly index: Oid,
    public settings: Settings,
    protected readonly services: Services,
    private readonly slots: Slots,
  ) {
    this.tested = settings;
  }

  get hasResults(): boolean {
    return this.status !== undefined;
  }

  get operStatus(): Value {
    return integer(OPER_STATUSES[this.status ?? 'disabled']);
  }

  /** The address of a target that was given by name. */
  get resolved(): string | null {
    return this.tested.targetType === 'dns' ? this.address : null;
  }

  objection({ isActive, settings }: Wish<Settings>): string | undefined {
    const goesOn = this.status === 'enabled' && settings.adminStatus === 'enabled';
    return goesOn && !isActive ? 'its test is running; disable it first' : undefined;
  }

  become({ settings, isActive, written }: Wish<Settings>): void {
    const isAsked = !this.isActive || written.includes('adminStatus');
    const wasRepeating =
      this.isActive && this.settings.adminStatus === 'enabled' && this.settings.frequencyS > 0;
    this.settings = settings;
    this.isActive = isActive;
    this.history.trim(settings.maxRows);
    if (!isActive || settings.adminStatus === 'disabled') {
      this.close();
      if (this.status === 'enabled' || wasRepeating) this.status = 'disabled';
    } else if (this.status === 'enabled') {
      return;
    } else if (isAsked) {
      this.forget();
      this.start();
    } else {
      this.awaitRepetition();
    }
  }

  /** A single test is not run again by a restart. */
  lasting(): Settings | undefined {
    const { settings } = this;
    if (settings.storage === 'volatile') return undefined;
    return settings.frequencyS > 0 ? settings : { ...settings, adminStatus: 'disabled' };
  }

  close(): void {
    clearTimeout(this.timer);
    this.running.abort();
  }

  /** Forgets the results that add up over repetitions. */
  protected abstract forget(): void;
  protected abstract begin(): void;
  protected abstract send(sending: Sending, follower: Follower): Promise<Failure | null>;
  protected abstract probed(result: ProbeResult): void;
  protected abstract conclude(): void;

  protected remember(rest: Oid, result: Probe): void {
    this.history.add(rest, result, this.tested.timeoutS * 1000);
    this.history.trim(this.settings.maxRows);
  }

  private start(): void {
    clearTimeout(this.timer);
    this.status = 'enabled';
    this.tested = this.settings;
    this.address = this.failure = null;
    this.running = new AbortController();
    this.begin();
    void this.attempt(this.running.signal);
  }

  private async attempt(signal: AbortSignal): Promise<void> {
    const failure = await this.slots.hold(() => this.perform(signal));
    if (signal.aborted) return;
    this.failure = failure;
    if (failure?.status === 'maxConcurrentLimitReached' && this.settings.frequencyS > 0) {
      this.timer = setTimeout(() => void this.attempt(signal), RETRY_MS);
      return;
    }
    this.status = 'completed';
    this.endedMs = performance.now();
    this.conclude();
    this.awaitRepetition();
  }

  private async perform(signal: AbortSignal): Promise<Failure | null> {
    const { size, timeoutS, dsField, bypassRoutes, interfaceIndex, ...rest } = this.tested;
    const name = interfaceIndex > 0 ? this.services.interfaceName(interfaceIndex) : null;
    if (name === undefined)
      return {
        status: 'interfaceInactiveToTarget',
        text: `no interface has the index ${interfaceIndex}`,
      };
    const source = hostIn(rest.sourceType, rest.source) ?? null;
    const ends = {
      target: targetOf(rest),
      source,
      family: source === null ? null : familyOf(source),
    };
    return this.send(
      { ...ends, size, timeoutMs: timeoutS * 1000, dsField, bypassRoutes, interface: name },
      {
        asker: askerOf(this.index),
        signal,
        aimed: ({ address }) => (this.address = address),
        probed: (result) => this.probed(result),
      },
    );
  }

  private awaitRepetition(): void {
    clearTimeout(this.timer);
    if (this.settings.frequencyS === 0) return;
    const restMs = this.endedMs + this.settings.frequencyS * 1000 - performance.now();
    if (restMs <= 0) this.start();
    else
      this.timer = setTimeout(
        () => this.awaitRepetition(),
        Math.min(Math.ceil(restMs), LONGEST_TIMER_MS),
      );
  }
}
