/** DISMAN-NSLOOKUP-MIB. */
import type { Failure } from '../../hierarchy/diagnostic-orders.ts';
import { type ControlRow, ControlTable, type Wish } from '../control-table.ts';
import { columnsOf } from '../mib.ts';
import type { Oid } from '../oid.ts';
import { Scalar } from '../scalar.ts';
import { numberIn } from '../syntax.ts';
import { addressType, inetAddress, integer, unsigned } from '../values.ts';
import { announceLookup } from './hpmm.ts';
import {
  askerOf,
  flawInTarget,
  INET_ADDRESS,
  MIB_2,
  type Module,
  responseStatus,
  type Services,
  Slots,
  type Target,
  TARGET_TYPE,
  targetOf,
} from './operation.ts';

const ROOT = [...MIB_2, 82];
const MAX_CONCURRENT = [...ROOT, 1, 1];
const PURGE_TIME = [...ROOT, 1, 2];
const CONTROL = [...ROOT, 1, 3, 1];
const RESULTS = [...ROOT, 1, 4, 1];
const OPER_STATUSES = { enabled: 1, notStarted: 2, completed: 3 };

/** What the rows share. */
interface Office {
  services: Services;
  slots: Slots;
  purgeTimeS: Scalar;
  remove(row: LookupRow): void;
}

class LookupRow implements ControlRow<Target> {
  isActive = false;
  status: keyof typeof OPER_STATUSES = 'notStarted';
  answers: string[] = [];
  tookMs = 0;
  failure: Failure | null = null;
  private readonly running = new AbortController();
  private completedMs = 0;
  private purging: NodeJS.Timeout | undefined;

  constructor(
    readonly index: Oid,
    public settings: Target,
    private readonly office: Office,
  ) {}

  objection({ settings }: Wish<Target>): string | undefined {
    if (this.status === 'notStarted' || targetOf(settings) === targetOf(this.settings))
      return undefined;
    return 'a row looks up once; create another for another target';
  }

  become({ settings, isActive }: Wish<Target>): void {
    this.settings = settings;
    this.isActive = isActive;
    if (isActive && this.status === 'notStarted') void this.lookUp();
  }

  lasting(): undefined {
    return undefined;
  }

  close(): void {
    clearTimeout(this.purging);
    this.running.abort();
  }

  awaitPurge(): void {
    const { value: afterS } = this.office.purgeTimeS;
    clearTimeout(this.purging);
    if (this.status !== 'completed' || afterS === 0) return;
    const restMs = this.completedMs + afterS * 1000 - performance.now();
    this.purging = setTimeout(() => this.office.remove(this), Math.max(restMs, 0));
  }

  private async lookUp(): Promise<void> {
    const { services, slots } = this.office;
    const { signal } = this.running;
    let found = { answers: this.answers, tookMs: 0 };
    this.status = 'enabled';
    const failure = await slots.hold(async () => {
      const order = { operation: 'lookup', target: targetOf(this.settings), family: null } as const;
      const lookup = await services.operations.lookup(order, {
        asker: askerOf(this.index),
        signal,
      });
      found = lookup;
      return lookup.failure;
    });
    if (signal.aborted) return;
    this.answers = found.answers;
    this.tookMs = found.tookMs;
    this.failure = failure;
    this.status = 'completed';
    this.completedMs = performance.now();
    this.awaitPurge();
    announceLookup(services, this);
  }
}

export function lookupMib(services: Services): Module {
  const slots = new Slots(MAX_CONCURRENT, services.operations.atOnce);
  const purgeTimeS = new Scalar(PURGE_TIME, numberIn({ least: 0, most: 86_400, usual: 900 }), () =>
    table.rows.forEach((row) => row.awaitPurge()),
  );
  const office: Office = { services, slots, purgeTimeS, remove: (row) => table.remove(row) };
  const table = new ControlTable<Target, LookupRow>({
    entry: CONTROL,
    columns: { targetType: [3, TARGET_TYPE], target: [4, INET_ADDRESS] },
    statusColumn: 8,
    flawIn: flawInTarget,
    create: (index, settings) => new LookupRow(index, settings, office),
  });
  const answers = table.beneath((row) => row.answers.map((answer, at) => [[at + 1], answer]));
  return {
    subtree: ROOT,
    readables: [
      slots.limit,
      purgeTimeS,
      ...table.columns({
        5: ({ status }) => integer(OPER_STATUSES[status]),
        6: ({ tookMs }) => unsigned(Math.round(tookMs)),
        7: ({ failure }) => (failure ? responseStatus(failure.status) : integer(0)),
      }),
      ...columnsOf(RESULTS, answers, { 2: addressType, 3: inetAddress }),
    ],
    writables: [slots.limit, purgeTimeS, table],
    outcomes: table.where(),
    close: () => table.close(),
  };
}
