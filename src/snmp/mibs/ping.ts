/** DISMAN-PING-MIB. */
import { MAX_FILL_BYTES, PING } from '../../hierarchy/diagnostic-limits.ts';
import type { Failure, ProbeResult } from '../../hierarchy/diagnostic-orders.ts';
import type { Follower } from '../../probe/diagnostics/operations.ts';
import { type Columns, ControlTable } from '../control-table.ts';
import { bindingsOf, type Cells, columnsOf } from '../mib.ts';
import { bits, bytesUpTo, numberIn, onlyOid, TRUTH } from '../syntax.ts';
import { addressType, dateAndTime, inetAddress, unsigned } from '../values.ts';
import { historyCells, unsent } from './history.ts';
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
import { RoundTrips } from './round-trips.ts';

const ROOT = [...MIB_2, 80];
const MAX_CONCURRENT = [...ROOT, 1, 1];
const CONTROL = [...ROOT, 1, 2, 1];
const RESULTS = [...ROOT, 1, 3, 1];
const HISTORY = [...ROOT, 1, 4, 1];
const ICMP_ECHO = [...ROOT, 3, 1];
/** In the order of their bits, and of their notifications. */
const EVENTS = ['probeFailure', 'testFailure', 'testCompletion'] as const;

interface Settings extends TestSettings {
  count: number;
  fill: Buffer;
  events: (typeof EVENTS)[number][];
  probeFailures: number;
  testFailures: number;
}

const FILTER = numberIn({ least: 0, most: 15, usual: 1 });

const COLUMNS: Columns<Settings> = {
  targetType: [3, TARGET_TYPE],
  target: [4, INET_ADDRESS],
  size: [5, SYNTAX.size],
  timeoutS: [6, SYNTAX.timeoutS],
  count: [7, numberIn(PING.count)],
  adminStatus: [8, SYNTAX.adminStatus],
  fill: [9, bytesUpTo(MAX_FILL_BYTES, Buffer.of(0))],
  frequencyS: [10, SYNTAX.frequencyS],
  maxRows: [11, SYNTAX.maxRows],
  storage: [12, SYNTAX.storage],
  events: [13, bits(...EVENTS)],
  probeFailures: [14, FILTER],
  testFailures: [15, FILTER],
  method: [16, onlyOid(ICMP_ECHO)],
  description: [17, SYNTAX.description],
  sourceType: [18, SYNTAX.sourceType],
  source: [19, INET_ADDRESS],
  interfaceIndex: [20, SYNTAX.interfaceIndex],
  bypassRoutes: [21, TRUTH],
  dsField: [22, SYNTAX.dsField],
};

const RESULT_CELLS: Cells<PingTest> = {
  1: ({ operStatus }) => operStatus,
  2: ({ resolved }) => addressType(resolved),
  3: ({ resolved }) => inetAddress(resolved),
  4: ({ trips }) => unsigned(trips.leastMs),
  5: ({ trips }) => unsigned(trips.mostMs),
  6: ({ trips }) => unsigned(trips.averageMs),
  7: ({ trips }) => unsigned(trips.responses),
  8: ({ trips }) => unsigned(trips.sent),
  9: ({ trips }) => unsigned(trips.sumOfSquares),
  10: ({ trips }) => dateAndTime(trips.lastGoodMs),
};

class PingTest extends ProbeTest<Settings> {
  trips = new RoundTrips();
  private failuresInRow = 0;

  protected forget(): void {
    this.trips = new RoundTrips();
  }

  protected begin(): void {
    this.trips = new RoundTrips(this.trips.lastGoodMs);
    this.failuresInRow = 0;
  }

  protected send(sending: Sending, follower: Follower): Promise<Failure | null> {
    const { count, fill } = this.tested;
    const order = { ...sending, count, fill: fill.toString('hex') || '00' };
    return this.services.operations.ping({ operation: 'ping', ...order }, follower);
  }

  protected probed(result: ProbeResult): void {
    const isGood = result.status === 'responseReceived';
    this.history.advance();
    this.remember([], result);
    this.trips.add(isGood ? result.rttMs : null, result.timeMs);
    this.failuresInRow = isGood ? 0 : this.failuresInRow + 1;
    if (isGood || this.failuresInRow < this.settings.probeFailures) return;
    this.failuresInRow = 0;
    this.announce('probeFailure');
  }

  protected conclude(): void {
    if (this.failure) {
      this.history.advance();
      this.remember([], unsent(this.failure));
    }
    const failures = this.trips.sent - this.trips.responses;
    if (this.failure || failures >= Math.max(this.settings.testFailures, 1))
      this.announce('testFailure');
    this.announce('testCompletion');
  }

  private announce(event: (typeof EVENTS)[number]): void {
    if (!this.settings.events.includes(event)) return;
    this.services.notify(
      [...ROOT, 0, EVENTS.indexOf(event) + 1],
      [
        ...bindingsOf(CONTROL, TARGET_CELLS, this.index, this.tested),
        ...bindingsOf(RESULTS, RESULT_CELLS, this.index, this),
      ],
    );
  }
}

export function pingMib(services: Services): Module {
  const slots = new Slots(MAX_CONCURRENT, services.operations.atOnce);
  const table = new ControlTable<Settings, PingTest>({
    entry: CONTROL,
    columns: COLUMNS,
    statusColumn: 23,
    flawIn: flawInTest,
    create: (index, settings) => new PingTest(index, settings, services, slots),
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
        historyCells(2),
      ),
    ],
    writables: [slots.limit, table],
    outcomes: table.where(),
    close: () => table.close(),
  };
}
