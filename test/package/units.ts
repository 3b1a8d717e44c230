/** What the systemd units allow, and a way to hold a process in the lab to that. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './installing.ts';

/** Who runs the services. In an ordinary user's lab, that user is called root, and there is no other. */
export const USER = process.getuid() === 0 ? 65534 : 0;

export const unitFile = (role) => join(ROOT, `contrib/systemd/hpmm-${role}.service`);

/** The words of each line that gives this setting. */
function linesOf(role, setting) {
  const lines = readFileSync(unitFile(role), 'utf8').matchAll(new RegExp(`^${setting}=(.*)`, 'gm'));
  return [...lines].map(([, value]) => value.split(' ').filter(Boolean));
}

function callsIn(names) {
  const groups = names.filter((name) => name.startsWith('@'));
  if (groups.length === 0) return names;
  const listing = execFileSync('systemd-analyze', ['syscall-filter', ...groups], {
    encoding: 'utf8',
  });
  const members = listing.match(/(?<=^ +)[@\w-]+$/gm);
  return [...names.filter((name) => !groups.includes(name)), ...callsIn(members)];
}

function allowedCalls(role) {
  return linesOf(role, 'SystemCallFilter').reduce((allowed, [first, ...rest]) => {
    const calls = callsIn([first.replace('~', ''), ...rest]);
    return first.startsWith('~')
      ? allowed.filter((call) => !calls.includes(call))
      : [...allowed, ...calls];
  }, []);
}

/**
 * The words before a command that give it the unit's capabilities, as an ordinary user. Each call
 * that the unit would refuse, and each new socket, is written to `log`.
 */
export function confinedAs(role, log) {
  const capabilities = (setting) =>
    [
      '-all',
      ...linesOf(role, setting)
        .flat()
        .map((name) => name.replace('CAP_', '+').toLowerCase()),
    ].join();
  const user = USER ? `--reuid=${USER} --regid=${USER} --clear-groups` : '--securebits=+noroot';
  const unlogged = allowedCalls(role).filter((call) => call !== 'socket');
  return [
    ...['setpriv', '--no-new-privs', ...user.split(' ')],
    `--bounding-set=${capabilities('CapabilityBoundingSet')}`,
    `--inh-caps=${capabilities('AmbientCapabilities')}`,
    `--ambient-caps=${capabilities('AmbientCapabilities')}`,
    ...['strace', '--daemonize', '--follow-forks', '--seccomp-bpf', '--quiet=all', '--signal=none'],
    `--trace=!${unlogged.map((call) => `?${call}`).join()}`,
    `--output=${log}`,
  ];
}

/** The calls and address families in such a log that the unit would refuse. */
export function refusedIn(log, role) {
  const families = linesOf(role, 'RestrictAddressFamilies').flat();
  const used = [...log.matchAll(/^\d+ +(?:socket\((\w+)|(\w+)\()/gm)].map(
    ([, family, call]) => family ?? call,
  );
  return [...new Set(used)].filter((name) => !families.includes(name));
}
