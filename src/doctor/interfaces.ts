import type { NetworkInterface } from '../capture/interfaces.ts';
import { namesText } from '../report/sentences.ts';
import { type Check, failed, ok, warning } from './check.ts';

/** Checks the interfaces that an agent would tap: those `named` or, with none, all that are up. */
export function checkInterfaces(
  named: readonly string[],
  present: readonly NetworkInterface[],
): { checks: Check[]; usable: string[] } {
  const usable = present.filter(
    ({ name, isUp, isLoopback }) => isUp && (named.length > 0 ? named.includes(name) : !isLoopback),
  );
  const checks = [
    ...usable.map(checkUsable),
    ...named
      .filter((name) => !usable.some((on) => on.name === name))
      .map((name) => whyUnusable(name, present)),
  ];
  if (checks.length === 0) {
    checks.push(
      failed('interface', 'none but loopback is up', 'bring one up: ip link set NAME up'),
    );
  }
  return { checks, usable: usable.map(({ name }) => name) };
}

function checkUsable({ name, isMulticast, isLoopback, addresses }: NetworkInterface): Check {
  if (!isMulticast && !isLoopback) {
    return warning(
      'interface',
      `${name} is up, but has multicast turned off`,
      `if it should carry any: ip link set ${name} multicast on`,
    );
  }
  if (isLoopback) return ok('interface', `${name} is up`);
  const own = addresses.length > 0 ? namesText(addresses) : 'no address, like a mirror port';
  return ok('interface', `${name} is up, with ${own}`);
}

function whyUnusable(name: string, present: readonly NetworkInterface[]): Check {
  const names = present.map((on) => on.name);
  return names.includes(name)
    ? failed(
        'interface',
        `${name} is down, or has no carrier`,
        `check its cable, and run: ip link set ${name} up`,
      )
    : failed('interface', `there is no ${name}`, `give --interface one of: ${names.join(', ')}`);
}
