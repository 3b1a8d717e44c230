import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { Datagram, PROTOCOL } from '../../src/packet/datagram.ts';
import { decodeFrame, LINK } from '../../src/packet/decode.ts';
import { parseTunnelled, tunnelledDatagram, tunnelledReport } from '../../src/packet/gre-probe.ts';
import { holds, mangled } from '../property.ts';
import { scratchFile } from '../scratch.ts';

const PROBE = {
  key: 7_679_001,
  source: '198.19.255.2',
  group: '232.1.1.1',
  port: 7682,
  payload: Buffer.from('probe'),
};

test('tshark reads a probe, a join and a leave, and finds their checksums good', () => {
  const sources = ['198.19.255.6', '198.19.255.10'];
  const packets = [
    tunnelledDatagram(PROBE),
    ...['join', 'leave'].map((wish) => tunnelledReport(wish, PROBE, sources)),
  ];
  const dump = packets.map((bytes) => `0000 ${bytes.toString('hex').replace(/../g, '$& ')}\n`);
  const capture = scratchFile('gre.pcap', '');
  const run = (command, args) => execFileSync(command, args, { encoding: 'utf8', stdio: 'pipe' });
  run('text2pcap', ['-i', '47', scratchFile('gre.txt', dump.join('')), capture]);
  const fields = [
    ...['gre.key', 'ip.checksum.status', 'udp.dstport', 'udp.length'],
    ...['igmp.checksum.status', 'igmp.record_type', 'igmp.maddr', 'igmp.saddr'],
  ];
  const options = ['-oip.check_checksum:TRUE', '-Tfields', ...fields.map((name) => `-e${name}`)];
  const lines = run('tshark', ['-r', capture, ...options])
    .trim()
    .split('\n');
  expect(lines.map((line) => line.trim().replace(/\t+/g, ' '))).toEqual([
    '0x00752c19 1,1 7682 13',
    '0x00752c19 1,1 1 5 232.1.1.1 198.19.255.6,198.19.255.10',
    '0x00752c19 1,1 1 6 232.1.1.1 198.19.255.6,198.19.255.10',
  ]);
});

test('a probe is read with or without the checksum and the number that a router may add', () => {
  const plain = tunnelledDatagram(PROBE);
  const [flags, word] = [Buffer.of(0xb0, 0, 8, 0), Buffer.alloc(4, 1)];
  const full = Buffer.concat([flags, word, plain.subarray(4, 8), word, plain.subarray(8)]);
  expect([plain, full].map(parseTunnelled)).toEqual([PROBE, PROBE]);
});

test('a damaged packet gives nothing, or a part of itself', () => {
  holds(mangled(tunnelledDatagram(PROBE)), (bytes) => {
    const packet = Buffer.from(bytes);
    const parsed = parseTunnelled(packet);
    return parsed === undefined || packet.includes(parsed.payload);
  });
});

test.for([
  [7_679_000, 'flow'],
  [7_679_001, 'other'],
  [7_679_003, 'other'],
  [7_679_004, 'flow'],
])('to a tap, a probe with the key %i is of the kind %s', ([key, kind]) => {
  const gre = tunnelledDatagram({ ...PROBE, key });
  const outer = [0x45, 0, 0, 20 + gre.length, 0, 0, 0, 0, 64, PROTOCOL.gre, 0, 0];
  const packet = Uint8Array.of(...outer, 192, 0, 2, 1, 192, 0, 2, 2, ...gre);
  const datagram = new Datagram();
  datagram.bytes = new DataView(packet.buffer);
  expect(decodeFrame(datagram, LINK.raw, 0, packet.length)).toBe(kind);
});
