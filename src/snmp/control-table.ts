/** A table whose rows managers create and destroy by a RowStatus (RFC 2579), indexed by an owner and a name. */
import {
  type Cells,
  type Change,
  columnsOf,
  type Readable,
  Refusal,
  type Rows,
  type Writable,
} from './mib.ts';
import { compareOids, isWithin, type Oid } from './oid.ts';
import { enumeration, type Syntax } from './syntax.ts';
import { type Binding, integer } from './values.ts';

export const MAX_CONTROL_ROWS = 100;
const MAX_NAME_BYTES = 32;
/** RFC 2579 has a row removed that is left out of service, so that it cannot hold its place for ever. */
const ABANDONED_MS = 5 * 60_000;

const STATES = { active: 1, notInService: 2, notReady: 3 };
const ACTIONS = { active: 1, notInService: 2, createAndGo: 4, createAndWait: 5, destroy: 6 };
const ACTION = enumeration(ACTIONS, 'active');

/** The number and the syntax of the column for each setting. */
export type Columns<Settings> = { [Key in keyof Settings]: [number, Syntax<Settings[Key]>] };

export interface Wish<Settings> {
  settings: Settings;
  isActive: boolean;
  /** The settings that the set names, changed or not. */
  written: (keyof Settings)[];
}

/** What a row does. */
export interface ControlRow<Settings> {
  readonly index: Oid;
  readonly settings: Settings;
  readonly isActive: boolean;
  /** Why it cannot be changed like that just now. */
  objection(wish: Wish<Settings>): string | undefined;
  become(wish: Wish<Settings>): void;
  /** The settings with which it is to come back after a restart, if at all. */
  lasting(): Settings | undefined;
  close(): void;
}

export interface Layout<Settings, Row> {
  entry: Oid;
  columns: Columns<Settings>;
  statusColumn: number;
  /** Why a row with these settings cannot be active. */
  flawIn(settings: Settings): string | undefined;
  create(index: Oid, settings: Settings): Row;
}

export class ControlTable<
  Settings extends object,
  Row extends ControlRow<Settings>,
> implements Writable {
  readonly oid: Oid;
  /** In the order of their indexes. */
  rows: readonly Row[] = [];
  private readonly keys: (keyof Settings)[];
  private readonly expiries = new Map<Row, NodeJS.Timeout>();

  constructor(private readonly layout: Layout<Settings, Row>) {
    this.oid = layout.entry;
    this.keys = Object.keys(layout.columns) as (keyof Settings)[];
  }

  /** Its own columns, with any that can only be read. */
  columns(more: Cells<Row> = {}): Readable[] {
    const cells: Cells<Row> = {
      ...more,
      [this.layout.statusColumn]: (row) => integer(this.stateOf(row)),
    };
    for (const key of this.keys) {
      const [column, syntax] = this.layout.columns[key];
      cells[column] = (row) => syntax.write(row.settings[key]);
    }
    return columnsOf(this.oid, this.where(), cells);
  }

  /** The rows of a table with the same index. */
  where(holds: (row: Row) => boolean = () => true): Rows<Row> {
    return this.beneath((row) => (holds(row) ? [[[], row]] : []));
  }

  /** The rows of a table whose index begins with this one's. `partsOf` gives them with the rest of it. */
  beneath<Part>(partsOf: (row: Row) => Iterable<readonly [Oid, Part]>): Rows<Part> {
    const all = (): readonly Row[] => this.rows;
    return function* (from) {
      for (const row of all()) {
        if (compareOids(row.index, from) < 0 && !isWithin(from, row.index)) continue;
        for (const [rest, part] of partsOf(row)) yield [[...row.index, ...rest], part];
      }
    };
  }

  test(bindings: Binding[]): Change {
    const byRow = new Map<string, [Binding, ...Binding[]]>();
    for (const binding of bindings) {
      const key = this.indexIn(binding).join();
      if (!byRow.get(key)?.push(binding)) byRow.set(key, [binding]);
    }
    let room = MAX_CONTROL_ROWS - this.rows.length;
    const changes = [...byRow.values()].map((ofRow) => this.testRow(ofRow, () => room-- > 0));
    return () => changes.forEach((change) => change());
  }

  lasting(): Binding[][] {
    return this.rows.flatMap((row) => {
      const settings = row.isActive && row.lasting();
      if (!settings) return [];
      const status = {
        oid: [...this.oid, this.layout.statusColumn, ...row.index],
        value: ACTION.write('createAndGo'),
      };
      return [[...this.keys.map((key) => this.binding(row.index, settings, key)), status]];
    });
  }

  remove(row: Row): void {
    this.spare(row);
    this.rows = this.rows.filter((each) => each !== row);
    row.close();
  }

  close(): void {
    for (const row of this.rows) this.remove(row);
  }

  private testRow(bindings: [Binding, ...Binding[]], takeRoom: () => boolean): Change {
    const index = this.indexIn(bindings[0]);
    const row = this.rows.find((each) => compareOids(each.index, index) === 0);
    const { values, status } = this.read(bindings);
    const action = status && ACTION.read(status);
    const refusal = (error: Refusal['status'], reason: string): Refusal =>
      new Refusal(error, status ?? bindings[0], reason);

    if (!namesIn(index))
      throw refusal(
        'noCreation',
        `an index is an owner and a name, each its length and up to ${MAX_NAME_BYTES} bytes`,
      );
    if (action === 'destroy') return () => row && this.remove(row);
    const isCreation = action === 'createAndGo' || action === 'createAndWait';
    if (row && isCreation) throw refusal('inconsistentValue', 'the row exists already');
    if (!row && !isCreation)
      throw refusal(
        action ? 'inconsistentValue' : 'inconsistentName',
        'there is no such row; create it with its RowStatus',
      );

    const wish = {
      settings: { ...(row?.settings ?? this.usualSettings()), ...values },
      isActive: action ? action === 'active' || action === 'createAndGo' : row?.isActive === true,
      written: this.keys.filter((key) => key in values),
    };
    const mustBeReady = wish.isActive || action === 'notInService';
    const flaw =
      (mustBeReady ? this.layout.flawIn(wish.settings) : undefined) ?? row?.objection(wish);
    if (flaw) throw refusal('inconsistentValue', flaw);
    if (!row && !takeRoom())
      throw refusal(
        'resourceUnavailable',
        `the table has its ${MAX_CONTROL_ROWS} rows; destroy some`,
      );
    return () => this.change(row ?? this.add(index, wish.settings), wish);
  }

  private read(bindings: Binding[]): { values: Partial<Settings>; status: Binding | undefined } {
    const { columns, statusColumn } = this.layout;
    const values: Partial<Settings> = {};
    let status: Binding | undefined;
    for (const binding of bindings) {
      const column = binding.oid[this.oid.length];
      const key = this.keys.find((each) => columns[each][0] === column);
      if (key) values[key] = columns[key][1].read(binding);
      else if (column === statusColumn) status = binding;
      else throw new Refusal('notWritable', binding, 'no such column can be written');
    }
    return { values, status };
  }

  private add(index: Oid, settings: Settings): Row {
    const row = this.layout.create(index, settings);
    this.rows = [...this.rows, row].sort((a, b) => compareOids(a.index, b.index));
    return row;
  }

  private change(row: Row, wish: Wish<Settings>): void {
    // It may have expired since the set was tested.
    if (!this.rows.includes(row)) return;
    this.spare(row);
    if (!wish.isActive)
      this.expiries.set(
        row,
        setTimeout(() => this.remove(row), ABANDONED_MS),
      );
    row.become(wish);
  }

  private spare(row: Row): void {
    clearTimeout(this.expiries.get(row));
    this.expiries.delete(row);
  }

  private stateOf({ isActive, settings }: Row): number {
    if (isActive) return STATES.active;
    return this.layout.flawIn(settings) ? STATES.notReady : STATES.notInService;
  }

  private usualSettings(): Settings {
    return Object.fromEntries(
      this.keys.map((key) => [key, this.layout.columns[key][1].usual]),
    ) as Settings;
  }

  private binding(index: Oid, settings: Settings, key: keyof Settings): Binding {
    const [column, syntax] = this.layout.columns[key];
    return { oid: [...this.oid, column, ...index], value: syntax.write(settings[key]) };
  }

  private indexIn({ oid }: Binding): Oid {
    return oid.slice(this.oid.length + 1);
  }
}

/** The owner and the name, if that is what the index is. */
export function namesIn(index: Oid): [string, string] | undefined {
  const [ownerLength = 0] = index;
  const [owner, name] = [index.slice(1, 1 + ownerLength), index.slice(2 + ownerLength)];
  const isGood =
    index[1 + ownerLength] === name.length &&
    [owner, name].every(
      (bytes) => bytes.length <= MAX_NAME_BYTES && bytes.every((byte) => byte < 256),
    );
  return isGood ? [Buffer.from(owner).toString(), Buffer.from(name).toString()] : undefined;
}
