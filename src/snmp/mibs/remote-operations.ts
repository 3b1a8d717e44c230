import { Mib } from '../mib.ts';
import type { Oid } from '../oid.ts';
import { OPERATION_TABLE, operationTable } from './hpmm.ts';
import { lookupMib } from './lookup.ts';
import type { Services } from './operation.ts';
import { pingMib } from './ping.ts';
import { tracerouteMib } from './traceroute.ts';

export interface RemoteOperations {
  mib: Mib;
  subtrees: Oid[];
  /** Ends every operation and timer. */
  close(): void;
}

/** All that an agent serves, as one tree. */
export function remoteOperations(services: Services): RemoteOperations {
  const modules = [pingMib(services), tracerouteMib(services), lookupMib(services)];
  return {
    mib: new Mib(
      [...modules.flatMap(({ readables }) => readables), ...operationTable(modules)],
      modules.flatMap(({ writables }) => writables),
    ),
    subtrees: [...modules.map(({ subtree }) => subtree), OPERATION_TABLE],
    close: () => modules.forEach((module) => module.close()),
  };
}
