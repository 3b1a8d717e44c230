import { expect } from 'vitest';
import { tshark } from '../made/files.ts';

const TYPES = {
  igmp: { '0x11': 'query', '0x12': 'report', '0x16': 'report', '0x22': 'report', '0x17': 'leave' },
  mld: { 130: 'query', 131: 'report', 143: 'report', 132: 'leave' },
  pim: { 0: 'hello', 3: 'join-prune', 5: 'assert' },
};

/** The messages of each type, and who the queriers and routers are. */
export function expectControlAsTshark({ packets, control }, path) {
  const fields = [
    'frame.protocols',
    'igmp.type',
    'icmpv6.type',
    'pim.type',
    'ip.src',
    'ipv6.src',
    'igmp.maddr',
    'icmpv6.mld.multicast_address',
  ];
  const rows = tshark(path, fields, '-d', 'udp.port==5005,rtcp');
  const counts = { igmp: {}, mld: {}, pim: {}, sap: 0, rtcp: 0 };
  const [queriers, routers] = [new Set(), new Set()];
  for (const [layers, igmp, icmpv6, pim, ipv4, ipv6, ...groups] of rows) {
    const sender = (ipv6 || ipv4).split(',').at(-1);
    const count = (protocol, code) => {
      const type = TYPES[protocol][code] ?? 'other';
      counts[protocol][type] = (counts[protocol][type] ?? 0) + 1;
      if (type === 'hello') routers.add(sender);
      if (type === 'query' && ['0.0.0.0', '::'].includes(groups.join(''))) queriers.add(sender);
    };
    if (layers.includes(':igmp')) count('igmp', igmp);
    else if (layers.includes(':pim')) count('pim', pim);
    else if (icmpv6 in TYPES.mld) count('mld', icmpv6);
    for (const protocol of ['sap', 'rtcp']) if (layers.includes(`:${protocol}`)) counts[protocol]++;
  }
  const { igmp, mld, pim, sap, rtcp } = control;
  expect({ packets, igmp, mld, pim, sap, rtcp }).toEqual({ packets: rows.length, ...counts });
  expect(new Set(control.queriers.map(({ address }) => address))).toEqual(queriers);
  expect(new Set(control.routers)).toEqual(routers);
}
