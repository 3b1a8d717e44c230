import { listInterfaces } from '../capture/interfaces.ts';
import type { Endpoint } from '../hierarchy/outbox.ts';
import type { MasterAddress } from '../snmp/agentx/address.ts';
import { type Check, skipped } from './check.ts';
import { checkClockAlone } from './clock.ts';
import { checkData } from './data.ts';
import { Greeter } from './greeter.ts';
import { checkInterfaces } from './interfaces.ts';
import { checkKey } from './key.ts';
import { checkPorts, type Ports } from './ports.ts';
import { checkSnmpd } from './snmpd.ts';
import { checkStation } from './station.ts';
import { checkTraffic, type Listening } from './traffic.ts';

/** An agent's options. Those that it can't do without may be missing here. */
export interface Setup extends Listening, Ports {
  keyFile: string | undefined;
  dataFolder: string | undefined;
  stations: readonly Endpoint[];
  stationIdentities?: readonly string[];
  agentx?: MasterAddress | undefined;
}

/** Runs every check, those that wait side by side. */
export async function examine(setup: Setup): Promise<Check[]> {
  const { check: keyCheck, key } = await checkKey(setup.keyFile);
  const { checks: interfaceChecks, usable } = checkInterfaces(setup.interfaces, listInterfaces());
  const greeter = key && (await Greeter.start(key));
  const [data, ports, snmpd, stations, traffic] = await Promise.all([
    checkData(setup.dataFolder),
    checkPorts(setup, greeter),
    checkSnmpd(setup.agentx),
    checkStations(setup, greeter),
    checkTraffic({ ...setup, interfaces: usable }),
  ]).finally(() => greeter?.stop());
  return [keyCheck, data, ...ports, ...snmpd, ...stations, ...interfaceChecks, ...traffic];
}

async function checkStations(
  { stations, stationIdentities }: Setup,
  greeter: Greeter | undefined,
): Promise<Check[]> {
  const checks = (
    await Promise.all(stations.map((at) => checkStation(at, greeter, stationIdentities)))
  ).flat();
  if (stations.length === 0)
    checks.push(skipped('station', 'none is given', 'give its HOST[:PORT] as --station'));
  return checks.some(({ check }) => check === 'clock') ? checks : [...checks, checkClockAlone()];
}
