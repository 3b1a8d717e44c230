import { lookup } from 'node:dns/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Endpoint, labelOf } from '../hierarchy/outbox.ts';
import { STATION_PORT } from '../overlay/ports.ts';
import { codeOf } from '../system/problem.ts';
import { version } from '../system/version.ts';
import { type Check, failed, ok, skipped, warning } from './check.ts';
import { checkClockAgainst } from './clock.ts';
import type { Greeter, Greeting } from './greeter.ts';
import { type Listener, listenerAt } from './listener.ts';

const LOOKUP_MS = 3000;
const UPGRADE = 'upgrade stations before agents';
const RIGHT_PORT = `give --station the port of the station's --listen, by default ${STATION_PORT}`;

/**
 * Checks a station and, if it answers, this host's clock against its. Without a key there is no
 * greeter, and with no `trusted` identities any will do.
 */
export async function checkStation(
  at: Endpoint,
  greeter: Greeter | undefined,
  trusted: readonly string[] = [],
): Promise<Check[]> {
  const label = labelOf(at);
  const address = await addressOf(at.hosts[0] ?? '');
  if (typeof address !== 'string') return [address];
  const greet = async (): Promise<Check[] | undefined> =>
    greeter && checksOf(await greeter.greet({ ...at, hosts: [address] }), label, trusted);

  const checks = await greet();
  if (checks) return checks;
  const listener = await listenerAt(address, at.port);
  if (listener === 'cipher' && !greeter)
    return [skipped('station', `something listens at ${label}, but it takes a key to ask it`)];
  // The key is not blamed for a station that was busy, or has only just started.
  const second = listener === 'cipher' ? await greet() : undefined;
  return second ?? [failed('station', ...wordsFor(listener, label, at.port))];
}

/** None if nobody has answered. */
function checksOf(
  greeting: Greeting,
  label: string,
  trusted: readonly string[],
): Check[] | undefined {
  switch (greeting.from) {
    case 'station':
      return [checkGreeted(greeting, label, trusted), checkClockAgainst(label, greeting)];
    case 'older hpmm':
      return [warning('station', `${label} takes this key, but runs an older hpmm`, UPGRADE)];
    case 'agent':
      return [failed('station', `${label} is the agent ${greeting.name}`, RIGHT_PORT)];
    case 'refuser':
      return [
        failed(
          'station',
          `${label} takes this key, but refuses: ${greeting.reason}`,
          'see its log, and hpmm warnings',
        ),
      ];
    case 'nobody':
      return undefined;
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

function checkGreeted(
  { identity, version: release }: Extract<Greeting, { from: 'station' }>,
  label: string,
  trusted: readonly string[],
): Check {
  if (trusted.length > 0 && !trusted.includes(identity)) {
    return failed(
      'station',
      `${label} has the identity ${identity}, which is not trusted`,
      'if the true station logs that one as it starts, give it as --station-identity',
    );
  }
  const text = `${label} takes this key, and runs hpmm ${release}`;
  return release.localeCompare(version(), 'en', { numeric: true }) < 0
    ? warning('station', `${text}, older than ${version()} here`, UPGRADE)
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
      return [`${label} answers, but not to this key`, "copy the station's key file to this host"];
  }
}
