/** A tree of objects that can be read, walked and set. */
import { compareOids, isWithin, type Oid } from './oid.ts';
import type { Binding, Value } from './values.ts';

/** Why a set fails, with the error status that RFC 3416 gives that reason. */
export class Refusal extends Error {
  constructor(
    readonly status:
      | 'notWritable'
      | 'wrongType'
      | 'wrongLength'
      | 'wrongValue'
      | 'noCreation'
      | 'inconsistentName'
      | 'inconsistentValue'
      | 'resourceUnavailable',
    readonly binding: Binding,
    reason: string,
  ) {
    super(reason);
  }
}

/** Carries out a set that has passed its test. */
export type Change = () => void;

/** A scalar, or a table's column. */
export interface Readable {
  oid: Oid;
  /** The instance with the lowest index after this one, or also at it. */
  seek(index: Oid, isIncluded: boolean): { index: Oid; value: Value } | undefined;
}

/** A scalar, or a table's entry. */
export interface Writable {
  oid: Oid;
  /** Changes nothing, and throws a Refusal if the bindings cannot all be set. */
  test(bindings: Binding[]): Change;
  /** The sets that would restore what is to outlive the process. */
  lasting(): Binding[][];
}

/** A table's rows in the order of their indexes. Those before `from` may be left out. */
export type Rows<Row> = (from: Oid) => Iterable<readonly [index: Oid, row: Row]>;

/** How each column, by its number, is read from a row. */
export type Cells<Row> = Record<number, (row: Row) => Value>;

export function columnsOf<Row>(entry: Oid, rows: Rows<Row>, cells: Cells<Row>): Readable[] {
  return Object.entries(cells).map(([column, cell]) => ({
    oid: [...entry, Number(column)],
    seek(from, isIncluded) {
      for (const [index, row] of rows(from)) {
        const order = compareOids(index, from);
        if (order > 0 || (order === 0 && isIncluded)) return { index, value: cell(row) };
      }
      return undefined;
    },
  }));
}

/** A row's cells, as a notification carries them. */
export function bindingsOf<Row>(entry: Oid, cells: Cells<Row>, index: Oid, row: Row): Binding[] {
  return Object.entries(cells).map(([column, cell]) => ({
    oid: [...entry, Number(column), ...index],
    value: cell(row),
  }));
}

export class Mib {
  private readonly readables: Readable[];

  constructor(
    readables: readonly Readable[],
    private readonly writables: readonly Writable[],
  ) {
    this.readables = readables.toSorted((a, b) => compareOids(a.oid, b.oid));
  }

  get(oid: Oid): Value {
    const object = this.readables.find((each) => isWithin(oid, each.oid));
    if (!object) return { type: 'noSuchObject' };
    const index = oid.slice(object.oid.length);
    const found = object.seek(index, true);
    return found && compareOids(found.index, index) === 0
      ? found.value
      : { type: 'noSuchInstance' };
  }

  next(oid: Oid, isIncluded: boolean): Binding | undefined {
    for (const object of this.readables) {
      const isInside = isWithin(oid, object.oid);
      if (!isInside && compareOids(object.oid, oid) < 0) continue;
      const found = object.seek(isInside ? oid.slice(object.oid.length) : [], isIncluded);
      if (found) return { oid: [...object.oid, ...found.index], value: found.value };
    }
    return undefined;
  }

  /** All of the bindings are set, or none. */
  test(bindings: Binding[]): Change {
    const stray = bindings.find(
      ({ oid }) => !this.writables.some((each) => isWithin(oid, each.oid)),
    );
    if (stray) throw new Refusal('notWritable', stray, 'no such object can be written');
    const changes = this.writables.map((each) =>
      each.test(bindings.filter(({ oid }) => isWithin(oid, each.oid))),
    );
    return () => changes.forEach((change) => change());
  }

  lasting(): Binding[][] {
    return this.writables.flatMap((each) => each.lasting());
  }
}
