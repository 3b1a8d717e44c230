/** RFC 4560's MIBs, served through the host's snmpd. */
import { listInterfaces } from '../capture/interfaces.ts';
import type { Operations } from '../probe/diagnostics/operations.ts';
import type { Log } from '../system/log.ts';
import type { Troubles } from '../system/troubles.ts';
import type { MasterAddress } from './agentx/address.ts';
import { Link } from './agentx/link.ts';
import { Responder } from './agentx/responder.ts';
import { remoteOperations } from './mibs/remote-operations.ts';
import { type Notes, Storage } from './storage.ts';

const SNMP_TRAP_OID = [1, 3, 6, 1, 6, 3, 1, 1, 4, 1, 0];

export interface SubagentOptions {
  address: MasterAddress;
  operations: Operations;
  notes: Notes;
  troubles: Troubles;
  log: Log;
}

export interface Subagent {
  close(): Promise<void>;
}

/** Does not wait for snmpd. Rows and their tests go on while that is away. */
export async function startSubagent(options: SubagentOptions): Promise<Subagent> {
  const { operations, notes, log } = options;
  const served = remoteOperations({
    operations,
    interfaceName: (number) => listInterfaces().find(({ index }) => index === number)?.name,
    notify: (oid, bindings) =>
      link.notify([{ oid: SNMP_TRAP_OID, value: { type: 'oid', oid } }, ...bindings]),
  });
  const storage = new Storage(served.mib, notes, log);
  const responder = new Responder(served.mib, log, () => storage.save());
  const link = new Link({ ...options, subtrees: served.subtrees, responder });
  await storage.restore();
  link.start();
  return {
    async close() {
      await link.close();
      served.close();
      await storage.flush();
    },
  };
}
