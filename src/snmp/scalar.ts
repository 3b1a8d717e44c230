import { type Change, type Readable, Refusal, type Writable } from './mib.ts';
import { compareOids, type Oid } from './oid.ts';
import type { Syntax } from './syntax.ts';
import type { Binding, Value } from './values.ts';

const INSTANCE = [0];

/** A number that a manager may set. */
export class Scalar implements Readable, Writable {
  private chosen: number | undefined;

  constructor(
    readonly oid: Oid,
    private readonly syntax: Syntax<number>,
    private readonly changed?: () => void,
  ) {}

  get value(): number {
    return this.chosen ?? this.syntax.usual;
  }

  seek(index: Oid, isIncluded: boolean): { index: Oid; value: Value } | undefined {
    const order = compareOids(INSTANCE, index);
    if (order < 0 || (order === 0 && !isIncluded)) return undefined;
    return { index: INSTANCE, value: this.syntax.write(this.value) };
  }

  test(bindings: Binding[]): Change {
    const numbers = bindings.map((binding) => {
      const number = this.syntax.read(binding);
      if (compareOids(binding.oid.slice(this.oid.length), INSTANCE) === 0) return number;
      throw new Refusal('noCreation', binding, 'its one instance is .0');
    });
    return () => {
      if (numbers.length === 0) return;
      this.chosen = numbers.at(-1);
      this.changed?.();
    };
  }

  lasting(): Binding[][] {
    if (this.chosen === undefined) return [];
    return [[{ oid: [...this.oid, ...INSTANCE], value: this.syntax.write(this.chosen) }]];
  }
}
