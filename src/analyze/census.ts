import { type Datagram, PROTOCOL } from '../packet/datagram.ts';
import { countText } from '../report/sentences.ts';

const NAMES = {
  multicastUdp: 'multicast UDP',
  linkLocalUdp: 'link-local multicast UDP',
  unicastUdp: 'unicast UDP',
  tcp: 'TCP',
  icmp: 'ICMP',
  igmp: 'IGMP',
  mld: 'MLD',
  pim: 'PIM',
  fragments: 'later IP fragments',
  otherIp: 'other IP',
  notIp: 'not IP',
  cutShort: 'cut off in their headers',
  malformed: 'malformed',
};

export type Contents = Partial<Record<keyof typeof NAMES, number>>;

/** What a packet counts as, among the contents of a capture. */
export function classOf(
  { kind, protocol, fragmentOffset }: Datagram,
  isCut: boolean,
): keyof Contents {
  switch (kind) {
    case 'flow':
      return 'multicastUdp';
    case 'link-local':
      return 'linkLocalUdp';
    case 'unicast':
      return 'unicastUdp';
    case 'fragment':
      return 'fragments';
    case 'malformed':
      return isCut ? 'cutShort' : 'malformed';
    case 'control':
      return protocol === PROTOCOL.igmp ? 'igmp' : protocol === PROTOCOL.pim ? 'pim' : 'mld';
    case 'unreachable':
      return 'icmp';
    case 'other':
      if (protocol === PROTOCOL.none) return 'notIp';
      if (fragmentOffset > 0) return 'fragments';
      if (protocol === PROTOCOL.tcp) return 'tcp';
      return protocol === PROTOCOL.icmp || protocol === PROTOCOL.icmpv6 ? 'icmp' : 'otherIp';
  }
}

/** As in `20 TCP, 3 unicast UDP`. */
export function contentsText(contents: Contents): string {
  const parts = (Object.entries(contents) as [keyof Contents, number][])
    .sort(([, a], [, b]) => b - a)
    .map(([name, count]) => `${countText(count)} ${NAMES[name]}`);
  return parts.join(', ');
}
