/** DISMAN-TRACEROUTE-MIB. */
import { TRACEROUTE } from '../../hierarchy/diagnostic-limits.ts';
import type { Failure, ProbeResult } from '../../hierarchy/diagnostic-orders.ts';
import { meaningOf } from '../../packet/icmp-meaning.ts';
import type { Follower } from '../../probe/diagnostics/operations.ts';
import { type Columns, ControlTable } from '../control-table.ts';
import { bindingsOf, type Cells, columnsOf } from '../mib.ts';
import { bits, bytesUpTo, numberIn, onlyOid, TRUTH } from '../syntax.ts';
import { addressType, dateAndTime, inetAddress, unsigned } from '../values.ts';
import { type Entry, historyCells, unsent } from './history.ts';
import { type Hop, Path } from './hops.ts';
import {
  INET_ADDRESS,
  MIB_2,
  type Module,
  type Services,
  Slots,
  TARGET_CELLS,
  TARGET_TYPE,
} from './operation.ts';
import { flawInTest, ProbeTest, type Sending, SYNTAX, type TestSettings } from './probe-test.ts';

const ROOT = [...MIB_2, 81];
const MAX_CONCURRENT = [...ROOT, 1, 1];
const CONTROL = [...ROOT, 1, 2, 1];
const RESULTS = [...ROOT, 1, 3, 1];
const HISTORY = [...ROOT, 1, 4, 1];
const HOPS = [...ROOT, 1, 5, 1];
const UDP_PROBES = [...ROOT, 3, 1];
/** In the order of their bits, and of their notifications. */
const EVENTS = ['pathChange', 'testFailure', 'testCompletion'] as const;

interface Settings extends TestSettings {
  probesPerHop: number;
  port: number;
  maxTtl: number;
  miscOptions: Buffer;
  maxFailures: number;
  dontFragment: boolean;
  firstTtl: number;
  events: (typeof EVENTS)[number][];
  listsHops: boolean;
}

const COLUMNS: Columns<Settings> = {
  targetType: [3, TARGET_TYPE],
  target: [4, INET_ADDRESS],
  bypassRoutes: [5, TRUTH],
  size: [6, SYNTAX.size],
  timeoutS: [7, SYNTAX.timeoutS],
  probesPerHop: [8, numberIn(TRACEROUTE.probesPerHop)],
  port: [9, numberIn(TRACEROUTE.port)],
  maxTtl: [10, numberIn(TRACEROUTE.maxTtl)],
  dsField: [11, SYNTAX.dsField],
  sourceType: [12, SYNTAX.sourceType],
  source: [13, INET_ADDRESS],
  interfaceIndex: [14, SYNTAX.interfaceIndex],
  miscOptions: [15, bytesUpTo(0)],
  maxFailures: [16, numberIn(TRACEROUTE.maxFailures)],
  dontFragment: [17, TRUTH],
  firstTtl: [18, numberIn(TRACEROUTE.firstTtl)],
  frequencyS: [19, SYNTAX.frequencyS],
  storage: [20, SYNTAX.storage],
  adminStatus: [21, SYNTAX.adminStatus],
  description: [22, SYNTAX.description],
  maxRows: [23, SYNTAX.maxRows],
  events: [24, bits(...EVENTS)],
  listsHops: [25, TRUTH],
  method: [26, onlyOid(UDP_PROBES)],
};

const ANNOUNCED_CELLS: Cells<TraceTest> = {
  4: ({ resolved }) => addressType(resolved),
  5: ({ resolved }) => inetAddress(resolved),
};

const RESULT_CELLS: Cells<TraceTest> = {
  1: ({ operStatus }) => operStatus,
  2: ({ latest }) => unsigned(latest?.hop ?? 0),
  3: ({ latest }) => unsigned(latest?.number ?? 0),
  ...ANNOUNCED_CELLS,
  6: ({ attempts }) => unsigned(attempts),
  7: ({ successes }) => unsigned(successes),
  8: ({ lastGoodPathMs }) => dateAndTime(lastGoodPathMs),
};

const HISTORY_CELLS: Cells<Entry> = {
  4: ({ address }) => addressType(address),
  5: ({ address }) => inetAddress(address),
  ...historyCells(6),
};

const HOP_CELLS: Cells<Hop> = {
  2: ({ address }) => addressType(address),
  3: ({ address }) => inetAddress(address),
  4: ({ trips }) => unsigned(trips.leastMs),
  5: ({ trips }) => unsigned(trips.mostMs),
  6: ({ trips }) => unsigned(trips.averageMs),
  7: ({ trips }) => unsigned(trips.sumOfSquares),
  8: ({ trips }) => unsigned(trips.sent),
  9: ({ trips }) => unsigned(trips.responses),
  10: ({ trips }) => dateAndTime(trips.lastGoodMs),
};

class TraceTest extends ProbeTest<Settings> {
  attempts = 0;
  successes = 0;
  lastGoodPathMs: number | null = null;
  latest: ProbeResult | undefined;
  private path = new Path();
  /** What the path is of. One to another of a name's addresses, or that sets out otherwise, is no change. */
  private way = '';
  private probes: ProbeResult[] = [];

  get hops(): Hop[] {
    return this.settings.listsHops ? this.path.hops : [];
  }

  protected forget(): void {
    this.attempts = this.successes = 0;
    this.lastGoodPathMs = null;
  }

  protected begin(): void {
    this.attempts++;
    this.latest = undefined;
    this.probes = [];
    this.history.advance();
  }

  protected send(sending: Sending, follower: Follower): Promise<Failure | null> {
    const { probesPerHop, port, firstTtl, maxTtl, maxFailures, dontFragment } = this.tested;
    const order = { ...sending, probesPerHop, port, firstTtl, maxTtl, maxFailures, dontFragment };
    return this.services.operations.traceroute({ operation: 'traceroute', ...order }, follower);
  }

  protected probed(result: ProbeResult): void {
    this.latest = result;
    this.probes.push(result);
    this.remember([result.hop, result.number], result);
  }

  protected conclude(): void {
    const { failure, latest, tested } = this;
    const probes = this.probes.splice(0);
    if (failure && !latest) this.remember([tested.firstTtl, 1], unsent(failure));
    const hasArrived = probes.some(
      ({ address, icmp }) =>
        address === this.address && address && icmp && meaningOf(address, icmp) === 'refused',
    );
    if (hasArrived) this.successes++;
    if (latest && (hasArrived || latest.hop === tested.maxTtl)) this.lastGoodPathMs = latest.timeMs;

    const { source, interfaceIndex, port, dsField, firstTtl } = tested;
    const way = [
      this.address,
      source.toString('hex'),
      interfaceIndex,
      port,
      dsField,
      firstTtl,
    ].join();
    if (this.address !== null && way !== this.way) [this.way, this.path] = [way, new Path()];
    if (this.path.update(probes)) this.announce('pathChange');
    this.announce(hasArrived ? 'testCompletion' : 'testFailure');
  }

  private announce(event: (typeof EVENTS)[number]): void {
    if (!this.settings.events.includes(event)) return;
    this.services.notify(
      [...ROOT, 0, EVENTS.indexOf(event) + 1],
      [
        ...bindingsOf(CONTROL, TARGET_CELLS, this.index, this.tested),
        ...bindingsOf(RESULTS, ANNOUNCED_CELLS, this.index, this),
      ],
    );
  }
}

export function tracerouteMib(services: Services): Module {
  const slots = new Slots(MAX_CONCURRENT, services.operations.atOnce);
  const table = new ControlTable<Settings, TraceTest>({
    entry: CONTROL,
    columns: COLUMNS,
    statusColumn: 27,
    flawIn: (settings) =>
      settings.firstTtl > settings.maxTtl
        ? 'its InitialTtl is above its MaxTtl'
        : flawInTest(settings),
    create: (index, settings) => new TraceTest(index, settings, services, slots),
  });
  return {
    subtree: ROOT,
    readables: [
      slots.limit,
      ...table.columns(),
      ...columnsOf(
        RESULTS,
        table.where(({ hasResults }) => hasResults),
        RESULT_CELLS,
      ),
      ...columnsOf(
        HISTORY,
        table.beneath(({ history }) => history.entries),
        HISTORY_CELLS,
      ),
      ...columnsOf(
        HOPS,
        table.beneath(({ hops }) => hops.map((hop) => [[hop.number], hop])),
        HOP_CELLS,
      ),
    ],
    writables: [slots.limit, table],
    outcomes: table.where(),
    close: () => table.close(),
  };
}
