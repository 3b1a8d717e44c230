/** Asks the host's resolver, as any program there would. */
import { lookup, lookupService } from 'node:dns/promises';
import { MAX_ANSWERS } from '../../hierarchy/diagnostic-messages.ts';
import { canonical } from '../../packet/address.ts';
import { codeOf, messageOf } from '../../system/problem.ts';
import { Setback } from './setback.ts';

/** In the resolver's order of preference. */
export async function addressesOf(name: string, family: 4 | 6 | null): Promise<string[]> {
  const found = await lookup(name, { all: true, family: family ?? 0 }).catch((error: unknown) => {
    throw unresolved(error, name, `has no ${family ? `IPv${family} ` : ''}address there`);
  });
  return [...new Set(found.map(({ address }) => canonical(address)))].slice(0, MAX_ANSWERS);
}

export async function namesOf(address: string): Promise<string[]> {
  const { hostname } = await lookupService(canonical(address), 0).catch((error: unknown) => {
    throw unresolved(error, address, 'has no name there');
  });
  return [hostname.slice(0, 255)];
}

function unresolved(error: unknown, asked: string, ifUnknown: string): Setback {
  const code = codeOf(error) ?? messageOf(error);
  const isUnknown = ['ENOTFOUND', 'ENODATA', 'EAI_NODATA', 'EAI_ADDRFAMILY'].includes(code);
  const ifSilent = `gets no answer from the resolver there (${code}); check its /etc/resolv.conf`;
  return new Setback('unableToResolveDnsName', `${asked} ${isUnknown ? ifUnknown : ifSilent}`);
}
