/** pcapng files, through to the printed analysis. */
import { pcapng } from '../../test/made/formats.ts';
import { readAndAnalyze, TRAFFIC } from '../captures.ts';

export const parsers = /recording\/(pcapng|recording)\./;

export const seeds = () => [
  ...Object.values(TRAFFIC).map((packets) => pcapng(packets)),
  pcapng(TRAFFIC.single, { isBigEndian: true, dropped: 3 }),
  pcapng(
    TRAFFIC.ipv6.map((packet, wire) => ({ ...packet, wire, dropped: wire })),
    { wires: [{ digits: 9 }, { link: 105 }] },
  ),
  Buffer.concat([pcapng(TRAFFIC.single), pcapng(TRAFFIC.ipv6, { isBigEndian: true })]),
];

export const fuzz = readAndAnalyze;
