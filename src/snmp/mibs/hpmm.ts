/** What HPMM-MIB adds to RFC 4560: each row's failure in words, and a notification for lookups. */
import { bindingsOf, type Cells, columnsOf, type Readable } from '../mib.ts';
import { line } from '../values.ts';
import { type Module, type Outcome, type Services, targetOf } from './operation.ts';

const ROOT = [1, 3, 6, 1, 4, 1, 8072, 9999, 9999, 7679];
const LOOKUP_COMPLETED = [...ROOT, 0, 3];
export const OPERATION_TABLE = [...ROOT, 3];
const ENTRY = [...OPERATION_TABLE, 1];
/** hpmmOperationKind, the first index, is the number of the row's MIB in mib-2. */
const LOOKUP = 82;

const CELLS: Cells<Outcome> = {
  4: ({ settings }) => line(targetOf(settings)),
  5: ({ failure }) => line(failure?.text ?? ''),
};

/** The modules are in the order of their numbers. */
export function operationTable(modules: readonly Module[]): Readable[] {
  return columnsOf(
    ENTRY,
    function* () {
      for (const { subtree, outcomes } of modules)
        for (const [index, outcome] of outcomes([]))
          yield [[...subtree.slice(-1), ...index], outcome];
    },
    CELLS,
  );
}

export function announceLookup(services: Services, row: Outcome): void {
  services.notify(LOOKUP_COMPLETED, bindingsOf(ENTRY, CELLS, [LOOKUP, ...row.index], row));
}
