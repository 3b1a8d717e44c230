import { lookup } from 'node:dns/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Endpoint, labelOf } from '../hierarchy/outbox.ts';
import { STATION_PORT } from '../overlay/ports.ts';
import { codeOf } from '../system/problem.ts';
import { version } from '../system/version.ts';
import { type Check, failed, ok, skipped, warning } from './check.ts';
import { checkClockAgainst } from './clock.ts';
import type { Greeter } from './greeter.ts';
import { type Listener, listenerAt } from './listener.ts';

const LOOKUP_MS = 3000;
const RIGHT_PORT = `give --station the port of the station's --listen, by default ${STATION_PORT}`;

/** Checks a station and, if it answers, this host's clock against its. Without a key there is no greeter. */
export async function checkStation(at: Endpoint, greeter: Greeter | undefined): Promise<Check[]> {
  const label = labelOf(at);
  const address = await addressOf(at.hosts[0] ?? '');
  if (typeof address !== 'string') return [address];

  const greeting = await greeter?.greet({ ...at, hosts: [address] });
  switch (greeting?.from) {
    case 'station':
      return [checkRelease(label, greeting.version), checkClockAgainst(label, greeting)];
    case 'older hpmm':
      return [
        warning(
          'station',
          `${label} takes this key, but runs an older hpmm`,
          'upgrade stations before agents',
        ),
      ];
    case 'agent':
      return [failed('station', `${label} is the agent ${greeting.name}`, RIGHT_PORT)];
    case 'nobody':
    case undefined: {
      const listener = await listenerAt(address, at.port);
      return listener === 'cipher' && !greeter
        ? [skipped('station', `something listens at ${label}, but it takes a key to ask it`)]
        : [failed('station', ...wordsFor(listener, label, at.port))];
    }
  }
}

/** The address that an agent would use, or why there is none. */
async function addressOf(host: string): Promise<string | Check> {
  try {
    const found = await Promise.race([lookup(host), sleep(LOOKUP_MS, undefined, { ref: false })]);
    if (found) return found.address;
  } catch (error) {
    if (codeOf(error) === 'ENOTFOUND') {
      return failed(
        'station',
        `the name ${host} is unknown`,
        "check its spelling, or give --station the station's address",
      );
    }
  }
  return failed(
    'station',
    `the name ${host} cannot be looked up, as no name server answers`,
    "check /etc/resolv.conf, or give --station the station's address",
  );
}

function checkRelease(label: string, release: string): Check {
  const text = `${label} takes this key, and runs hpmm ${release}`;
  return release.localeCompare(version(), 'en', { numeric: true }) < 0
    ? warning('station', `${text}, older than ${version()} here`, 'upgrade stations before agents')
    : ok('station', text);
}

function wordsFor(listener: Listener, label: string, port: number): [text: string, fix: string] {
  switch (listener) {
    case 'refused':
      return [
        `nothing listens at ${label}`,
        'start hpmm station there, and check that its --listen has this address and port',
      ];
    case 'unreachable':
      return [
        `there is no way to ${label}`,
        "check the address, this host's routes, and that the station's host is up",
      ];
    case 'silent':
      return [
        `${label} does not answer`,
        `check that its host is up, and that no firewall drops TCP to port ${port}`,
      ];
    case 'mute':
      return [
        `${label} accepts a connection, and then says nothing`,
        'check that it is the station, and that this is neither stopped nor overloaded',
      ];
    case 'http':
      return [`${label} is an HTTP port, such as the dashboard's`, RIGHT_PORT];
    case 'other service':
      return [`${label} is not an hpmm station`, RIGHT_PORT];
    case 'cipher':
      return [
        `${label} answers, but not to this key`,
        "copy the station's key file to this host, and compare the two with sha256sum",
      ];
  }
}
