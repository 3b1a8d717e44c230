/** Where a domain ends, and with whom its station peers: see docs/domains.md. */
import type { Territory } from '../hierarchy/territory.ts';
import { TEST } from '../hierarchy/test-limits.ts';
import { NetworkKey } from '../overlay/network-key.ts';
import { PEER_PORT } from '../overlay/ports.ts';
import { type Cidr, hostOf, isCidr, isInSubnet, isMulticast, subnetOf } from '../packet/address.ts';
import type { DomainOptions } from '../station/domains/domains.ts';
import type { Peering } from '../station/domains/peer.ts';
import { MAX_LINKS } from '../station/domains/test-messages.ts';
import { UsageProblem } from '../system/problem.ts';
import { groupPrefix } from './group-rules.ts';
import { duration, endpoint, listenAddress, wholeNumber } from './parsers.ts';
import { type Parser, type Settings, text } from './settings.ts';

const DOMAIN_NAME = /^[a-z\d][a-z\d.-]{0,62}$/;
/** These stand for owners in tables. */
const RESERVED = ['ours', 'border'];
const MOST = { peers: 32, links: MAX_LINKS };

const domainName: Parser<string> = (value) =>
  DOMAIN_NAME.test(value) && !RESERVED.includes(value)
    ? { value }
    : { expected: 'a name of small letters, digits, dots and dashes, other than ours and border' };

const subnet: Parser<Cidr> = (value) =>
  isCidr(value) && !isMulticast(hostOf(value))
    ? { value: subnetOf(value) }
    : { expected: 'a prefix such as 192.0.2.0/30 or 2001:db8::/64' };

/** `PEER=VALUE`. */
function ofPeer<T>(parse: Parser<T>): Parser<{ peer: string; value: T }> {
  return (given) => {
    const [, peer = '', rest = ''] = /^([^=]*)=(.*)$/.exec(given) ?? [];
    const [name, result] = [domainName(peer), parse(rest)];
    if ('expected' in result) return { expected: `the peer's name, "=" and ${result.expected}` };
    return 'expected' in name ? name : { value: { peer, value: result.value } };
  };
}

/** An agent has no use for the peers' names, and takes them so that one file can serve all. */
export function territoryOf(settings: Settings): Territory {
  const inside = settings.all('inside', subnet);
  const borders = settings.all('border', (given) => subnet(given.replace(/^[^=]*=/, '')));
  if (borders.length > 0 && inside.length === 0)
    throw new UsageProblem("--border needs --inside; give this domain's own prefixes");
  if (borders.length > MOST.peers * MOST.links)
    throw new UsageProblem(`--border has over ${MOST.peers * MOST.links} values; give fewer`);
  return { inside, borders };
}

/** None without a peer. */
export async function domainOptions(
  settings: Settings,
  networkKey: NetworkKey,
): Promise<DomainOptions | undefined> {
  const stations = settings.all('peer', ofPeer(endpoint(PEER_PORT)));
  const valuesOf = <T>(option: string, parse: Parser<T>): ((peer: string) => T[]) => {
    const all = settings.all(option, ofPeer(parse));
    const stray = all.find(({ peer }) => !stations.some((each) => each.peer === peer));
    if (stray)
      throw new UsageProblem(`--${option} names ${stray.peer}; add --peer ${stray.peer}=HOST`);
    return (name) => all.filter(({ peer }) => peer === name).map(({ value }) => value);
  };
  const [keyFilesOf, linksOf] = [valuesOf('peer-key-file', text), valuesOf('border', subnet)];
  const groupsOf = valuesOf('peer-test-group', groupPrefix);
  if (stations.length === 0) return undefined;
  if (stations.length > MOST.peers)
    throw new UsageProblem(`--peer has over ${MOST.peers} values; give fewer`);

  const name = settings.required('domain', domainName, 'give the name that peers know this one by');
  const listen = settings.required('peer-listen', listenAddress(PEER_PORT));
  const { inside, borders } = territoryOf(settings);
  const overlap = borders.find((link, at) =>
    borders.some((other, otherAt) => at !== otherAt && isInSubnet(hostOf(link), other)),
  );
  if (overlap) throw new UsageProblem(`--border covers ${overlap} twice; give each link once`);

  const limits = {
    rate: settings.required('peer-test-rate', wholeNumber(1, TEST.rate.most)),
    durationMs: settings.required('peer-test-duration', duration),
  };
  const peerings: Peering[] = [];
  for (const { peer, value: station } of stations) {
    const [[keyFile, ...others], links] = [keyFilesOf(peer), linksOf(peer)];
    if (peer === name || peerings.some((each) => each.name === peer))
      throw new UsageProblem(`two domains are called ${peer}; check --domain and --peer`);
    if (keyFile === undefined || others.length > 0)
      throw new UsageProblem(
        `${peer} needs one --peer-key-file ${peer}=FILE; make the key with hpmm keygen, and give its operator a copy`,
      );
    if (links.length === 0 || links.length > MOST.links)
      throw new UsageProblem(
        `${peer} needs from 1 to ${MOST.links} links; give --border ${peer}=SUBNET for each`,
      );
    const key = await readKey(keyFile);
    const isLike = (other: NetworkKey): boolean =>
      other.fingerprints.some((each) => key.fingerprints.includes(each));
    if ([networkKey, ...peerings.map((each) => each.key)].some(isLike))
      throw new UsageProblem(
        `${keyFile} holds ${isLike(networkKey) ? 'the network key, which no peer may have' : "another peer's key"}; make one for ${peer} alone with hpmm keygen`,
      );
    const groups = groupsOf(peer).map(({ address, bits }) => `${address}/${bits}`);
    peerings.push({ name: peer, station, key, keyFile, links, tests: { ...limits, groups } });
  }
  return { name, inside, listen, peerings };
}

function readKey(path: string): Promise<NetworkKey> {
  return NetworkKey.read(path).catch((cause: unknown) => {
    throw new UsageProblem(
      `${path} cannot be read, or holds no key; give --peer-key-file what hpmm keygen wrote for this peering`,
      { cause },
    );
  });
}
