/** Classic capture files, plain and gzipped, through to the printed analysis. */
import { gzipSync } from 'node:zlib';
import { pcap } from '../../test/made/formats.ts';
import { WRAPPINGS } from '../../test/made/wrappings.ts';
import { readAndAnalyze, TRAFFIC } from '../captures.ts';

export const parsers = /recording\/(pcap|recording|strangers|window)\./;

export const seeds = () => [
  ...Object.values(TRAFFIC).map((packets) => pcap(packets)),
  pcap(TRAFFIC.single, { isBigEndian: true }),
  pcap(TRAFFIC.ipv6, { isNano: true }),
  pcap(TRAFFIC.lossy, { snap: 56 }),
  gzipSync(pcap(TRAFFIC.single)),
  ...[WRAPPINGS.SLL, WRAPPINGS.SLL2, WRAPPINGS.null].map(({ link, wrap }) =>
    pcap(
      TRAFFIC.single.map((packet) => ({ ...packet, frame: wrap(packet.frame) })),
      { link },
    ),
  ),
];

export const fuzz = readAndAnalyze;
