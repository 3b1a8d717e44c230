/** Our probes, as tshark reads them. */
import { execFileSync } from 'node:child_process';
import { expect } from 'vitest';
import { scratchFile } from '../scratch.ts';

const MTRACE = [
  ...['igmp.checksum.status', 'igmp.maddr', '_ws.expert.message'],
  ...['max_hops', 'saddr', 'raddr', 'rspaddr'].map((name) => `igmp.mtrace.${name}`),
];
const FIELDS = [
  ...MTRACE,
  'igmp.type',
  'udp.dstport',
  'ip.ttl',
  '_ws.malformed',
  '_ws.expert.severity',
];
/** tshark notes that a probe has a low TTL and may be a traceroute. Anything graver is a complaint. */
const NOTE = 0x400000;
const GOOD_CHECKSUM = '1';

/** Each packet's fields. It expects no complaint. */
export function readByTshark(capture) {
  const args = [
    '-r',
    scratchFile('probes.pcap', capture),
    '-Tjson',
    ...FIELDS.map((name) => `-e${name}`),
  ];
  const output = execFileSync('tshark', args, { encoding: 'utf8', stdio: 'pipe' });
  const packets = JSON.parse(output).map(({ _source }) => _source.layers);
  const isFaulted = (packet) =>
    packet['_ws.malformed'] || packet['_ws.expert.severity']?.some((level) => level > NOTE);
  expect(packets.filter(isFaulted)).toEqual([]);
  return packets;
}

export const mtraceQueriesIn = (packets) =>
  packets
    .filter((packet) => packet['igmp.type']?.[0] === '0x1f')
    .map((packet) => MTRACE.map((name) => packet[name]?.[0]));

export const soundQuery = (hops, source, group, client) => [
  GOOD_CHECKSUM,
  group,
  undefined,
  String(hops),
  source,
  client,
  client,
];
