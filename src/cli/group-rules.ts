/** The settings of a rule in the configuration file, and the rules that they make. */
import ipaddr from 'ipaddr.js';
import type { Amount, Prefix, Rule } from '../detect/rules.ts';
import {
  ADDRESS_BITS,
  familyOf,
  hostOf,
  isAddress,
  isRoutedGroup,
  subnetOf,
} from '../packet/address.ts';
import { AGENT_NAME, FLOW_NAME } from '../report/names.ts';
import { UsageProblem } from '../system/problem.ts';
import { duration, wholeNumber } from './parsers.ts';
import {
  type Parser,
  type Section,
  type Settings,
  valueOf,
  valuesOf,
  yesOrNo,
} from './settings.ts';

export const RULES = 'groups';

export const RULE_SETTINGS = [
  ...['group', 'source', 'port', 'name', 'watch', 'expect', 'grace'],
  ...['min-loss', 'min-duplicates', 'min-reordering', 'min-outage', 'min-delay', 'max-jitter'],
];

const MULTICAST: Record<4 | 6, Prefix> = {
  4: { address: '224.0.0.0', bits: 4 },
  6: { address: 'ff00::', bits: 8 },
};

export function groupRules(settings: Settings): Rule[] {
  const origins = new Map<string, string>();
  return settings.sections(RULES).flatMap((section) =>
    rulesIn(section, settings.flag('link-local')).map((rule) => {
      const flows = JSON.stringify([rule.group, rule.source, rule.port]);
      const twin = origins.get(flows);
      if (twin !== undefined)
        throw new UsageProblem(`${section.origin} is for the same flows as ${twin}; merge the two`);
      origins.set(flows, section.origin);
      return rule;
    }),
  );
}

/** `all` makes one for each family. */
function rulesIn({ origin, settings }: Section, watchesLinkLocal: boolean): Rule[] {
  const read = <T>(name: string, parse: Parser<T>): T | undefined => {
    const given = settings.get(name);
    return given && valueOf(given, parse);
  };
  const refusal = (fault: string): UsageProblem => new UsageProblem(`${origin} ${fault}`);

  const source = read('source', sourcePrefix);
  const named = read('group', groupPrefixes);
  if (!named) throw refusal('has no group; add one such as "group: 239.1.1.1", or "group: all"');
  const groups = named.filter(
    ({ address }) => familyOf(address) === familyOf(source?.address ?? address),
  );
  if (groups.length === 0) throw refusal('mixes IPv4 and IPv6; give a source like its group');

  const expectedAt = expectingAgents(settings);
  const isWatched = read('watch', yesOrNo) ?? (expectedAt && true);
  if (expectedAt) {
    if (!isWatched) throw refusal('expects a flow that it does not watch; remove one of the two');
    if (![...groups, source].every((prefix) => !prefix || isOneAddress(prefix)))
      throw refusal('expects a whole prefix; write a rule for each address that is expected');
    if (!watchesLinkLocal && !groups.every(({ address }) => isRoutedGroup(address)))
      throw refusal('expects a link-local group, which is no flow; add "link-local: true"');
  }
  const port = read('port', wholeNumber(1, 65_535));
  const policy = {
    name: read('name', flowName),
    isWatched,
    minLoss: read('min-loss', amount),
    minDuplicates: read('min-duplicates', amount),
    minReordering: read('min-reordering', amount),
    minOutageMs: read('min-outage', timeFrom('1s')),
    minDelayMs: read('min-delay', timeFrom('30ms')),
    maxJitterMs: read('max-jitter', timeFrom('0.01ms')),
    graceMs: read('grace', timeFrom('10s')),
  };
  return groups.map((group) => ({ group, source, port, policy, expectedAt }));
}

function expectingAgents(settings: Section['settings']): Rule['expectedAt'] {
  const given = settings.get('expect');
  if (!given) return undefined;
  const expected = 'true, or a list of agents such as [edge1, edge2]';
  // A name alone would let a misspelt "true" pass for an agent.
  if (given.isList)
    return valuesOf<string>(given, (value) => (AGENT_NAME.test(value) ? { value } : { expected }));
  const answer: Parser<boolean> = (text) =>
    'value' in yesOrNo(text) ? yesOrNo(text) : { expected };
  return valueOf(given, answer) ? 'all' : undefined;
}

const flowName: Parser<string> = (text) => {
  const value = text.trim();
  if (value.includes('\ufffd')) return { expected: 'it in a file that is saved as UTF-8' };
  return FLOW_NAME.test(value) ? { value } : { expected: 'one line of 1 to 64 visible characters' };
};

const amount: Parser<Amount> = (text) => {
  const percent = Number(/^(\d*\.?\d+) ?%$/.exec(text)?.[1]);
  if (percent <= 100) return { value: { share: percent / 100 } };
  const packets = Number(/^(\d{1,9}) ?packets?$/.exec(text)?.[1]);
  return packets >= 0
    ? { value: { packets } }
    : { expected: 'a share such as 0.5%, or a count such as "10 packets"' };
};

/** A bare number is refused, for 50 may be meant as seconds or as milliseconds. */
function timeFrom(least: string): Parser<number> {
  const msOf = (text: string): number => {
    const time = duration(text);
    return 'value' in time && /[a-z]$/.test(text) ? time.value : NaN;
  };
  return (text) =>
    msOf(text) >= msOf(least)
      ? { value: msOf(text) }
      : { expected: `a time of at least ${least}, with its unit: ms, s, m or h` };
}

const groupPrefixes: Parser<Prefix[]> = (text) => {
  if (text === 'all') return { value: Object.values(MULTICAST) };
  const prefix = prefixIn(text);
  if (!prefix || !isMulticast(prefix))
    return {
      expected:
        'a multicast address or prefix, such as 239.1.1.1, 239.1.0.0/16 or ff3e::/32, or all; source and port are settings of their own',
    };
  const aligned = alignedOnly(prefix);
  return 'value' in aligned ? { value: [aligned.value] } : aligned;
};

/** For an option, which has no settings beside it. */
export const groupPrefix: Parser<Prefix> = (text) => {
  const prefix = prefixIn(text);
  return prefix && isMulticast(prefix)
    ? alignedOnly(prefix)
    : { expected: 'a multicast address or prefix, such as 239.1.1.1, 239.1.0.0/16 or ff1e::/32' };
};

const sourcePrefix: Parser<Prefix> = (text) => {
  const prefix = prefixIn(text);
  return prefix && !isMulticast(prefix)
    ? alignedOnly(prefix)
    : { expected: "the sender's address or a prefix, such as 192.0.2.1 or 192.0.2.0/24" };
};

function prefixIn(text: string): Prefix | undefined {
  const [, address = '', length] = /^([\da-f.:]+)(?:\/(\d{1,3}))?$/i.exec(text) ?? [];
  const most = ADDRESS_BITS[familyOf(address)];
  const bits = Number(length ?? most);
  return isAddress(address) && bits <= most
    ? { address: ipaddr.parse(address).toString(), bits }
    : undefined;
}

/** An address with bits beyond its prefix may be a slip in either. */
function alignedOnly(prefix: Prefix): ReturnType<Parser<Prefix>> {
  const { address, bits } = prefix;
  const start = startOf(address, bits);
  return start === address ? { value: prefix } : { expected: `${start}/${bits}, or ${address}` };
}

function isMulticast({ address, bits }: Prefix): boolean {
  const range = MULTICAST[familyOf(address)];
  return bits >= range.bits && startOf(address, range.bits) === range.address;
}

function isOneAddress({ address, bits }: Prefix): boolean {
  return bits === ADDRESS_BITS[familyOf(address)];
}

function startOf(address: string, bits: number): string {
  return hostOf(subnetOf(`${address}/${bits}`));
}
