/** Opens an AgentX session and closes it. Nothing is registered, so a running agent is not disturbed. */
import { formatMaster, type MasterAddress } from '../snmp/agentx/address.ts';
import { Session } from '../snmp/agentx/session.ts';
import { type Check, ok, warning } from './check.ts';

export async function checkSnmpd(address: MasterAddress | undefined): Promise<Check[]> {
  if (!address) return [];
  const session = new Session(address, () => undefined);
  const isOpen = await session.open('hpmm doctor');
  const reason = await session.close();
  const where = formatMaster(address);
  if (isOpen) return [ok('snmpd', `${where} takes this user's subagent`)];
  const fix =
    'start snmpd with "master agentx", and compare its agentXSocket and agentXPerms with --agentx';
  return [warning('snmpd', `${where} cannot be used: ${reason}`, fix)];
}
