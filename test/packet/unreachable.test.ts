import { existsSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { words } from '../../sim/frames.ts';
import { analyze } from '../../src/analyze/analyze.ts';
import { canonical, formatAddress } from '../../src/packet/address.ts';
import { Datagram } from '../../src/packet/datagram.ts';
import { decodeFrame, LINK } from '../../src/packet/decode.ts';
import { Unreachable } from '../../src/packet/unreachable.ts';
import { Recording } from '../../src/recording/recording.ts';
import { saved, tshark } from '../made/files.ts';
import { unreachable, unreachables } from '../made/unreachables.ts';
import { holds, mangled } from '../property.ts';

const FOLDER = process.env.CAPTURES ?? join(import.meta.dirname, '../../../shared/captures');
const SIX = { router: '2001:2::1', source: '2001:2:0:1::9', destination: '2001:db8::7' };

function fieldsIn(datagram) {
  const message = new Unreachable();
  if (datagram.kind !== 'unreachable' || !message.read(datagram)) return undefined;
  const [router, source, destination] = [message.router, message.source, message.destination].map(
    (address) => formatAddress(address.subarray(0, message.family === 4 ? 1 : 4)),
  );
  return { ...message, router, source, destination };
}

/** Reading past the frame's end throws. */
function parsed(frame) {
  const datagram = new Datagram();
  datagram.bytes = new DataView(Uint8Array.from(frame).buffer);
  decodeFrame(datagram, LINK.ethernet, 0, frame.length);
  return fieldsIn(datagram);
}

const TSHARK_REASONS = {
  network: /network unreachable|network unknown|no route/i,
  host: /host unreachable|host unknown|address unreachable/i,
  protocol: /protocol unreachable/i,
  port: /port unreachable/i,
  fragmentation: /fragmentation needed/i,
  prohibited: /prohibited|filtered|precedence|policy|reject route/i,
};

/** Returns how many there are. */
async function expectAsTshark(path) {
  const fields = ['ip.src', 'ipv6.src', 'ip.dst', 'ipv6.dst', 'udp.dstport', '_ws.col.Info'];
  const wanted = tshark(path, fields, '-Y', 'icmp.type == 3 || icmpv6.type == 1').map(
    ([from4, from6, to4, to6, port, info]) => {
      const [router, source] = (from4 || from6).split(',');
      const [reason = 'other'] =
        Object.entries(TSHARK_REASONS).find(([, words]) => words.test(info)) ?? [];
      return { router, source, destination: (to4 || to6).split(',')[1], port: +port, reason };
    },
  );
  const recording = await Recording.open(path, path);
  const found = [];
  while (recording.next() || (await recording.wait())) found.push(fieldsIn(recording.datagram));
  recording.close();
  expect(found.filter(Boolean)).toMatchObject(wanted);
  return wanted;
}

test
  .skipIf(!existsSync(FOLDER))
  .each(['unicast-icmp-dest-unreachable.pcap', 'unicast-mpegts-v4-v6-icmpv6-unreachable.pcapng'])(
  'the public capture %s decodes as in tshark, and gives no storm',
  async (file) => {
    const [{ router, source, destination, reason }] = await expectAsTshark(join(FOLDER, file));
    const { captures, warnings } = await analyze([join(FOLDER, file)]);
    expect(captures[0].unreachables).toMatchObject([
      {
        router,
        messages: 1,
        reasons: { [reason]: 1 },
        sources: [{ only: source }],
        destinations: [{ only: destination }],
      },
    ]);
    expect(warnings.map(({ code }) => code)).toEqual(['no-multicast']);
  },
);

test('every code of both families means what it does to tshark', async () => {
  const all = unreachables(40, 1, (at) => ({
    ...(at >= 20 && SIX),
    code: at % 20,
    port: 900 + at,
  }));
  expect(await expectAsTshark(saved({ all })[0])).toHaveLength(40);
});

test('addresses and ports are read as they were written', () => {
  const host4 = fc.ipV4().filter((address) => parseInt(address) < 224);
  const host6 = fc
    .ipV6()
    .map(canonical)
    .filter((address) => !/^ff..:|\./.test(address));
  const hosts = fc.oneof(...[host4, host6].map((host) => fc.tuple(host, host, host)));
  holds(hosts, fc.constantFrom(6, 17), fc.nat(65_535), (addresses, protocol, port) => {
    const [router, source, destination] = addresses;
    const fields = { router, source, destination, protocol, port };
    expect(parsed(unreachable(fields))).toMatchObject(fields);
  });
});

test.each([{}, SIX])(
  'no damage makes it read past the end, or take another for the source',
  (fields) => {
    holds(mangled(unreachable(fields)), (frame) => {
      const message = parsed(frame);
      const [at, size] = message?.family === 4 ? [30, 1] : [38, 4];
      const view = new DataView(frame.buffer);
      const receiver = () =>
        Int32Array.from({ length: size }, (_, word) => view.getInt32(at + 4 * word));
      return !message || message.source === formatAddress(receiver());
    });
  },
);

test('a quote that is cut off before its ports still counts', () => {
  expect(parsed(unreachable().subarray(0, -8))).toMatchObject({ reason: 'network', port: 0 });
});

test.each([
  ['a quote that is cut off in its addresses', unreachable().subarray(0, -9)],
  ['a message to another than the quoted source', unreachable({ to: '198.18.1.2' })],
  ['a message about a group', unreachable({ destination: '239.1.1.1' })],
  ['time exceeded', unreachable({ type: 11 })],
  ['packet too big', unreachable({ ...SIX, type: 2 })],
  [
    "ICMPv6's time exceeded, which has the type of ICMP's unreachable",
    unreachable({ ...SIX, type: 3 }),
  ],
])('%s is left out', (_name, frame) => expect(parsed(frame)).toBeUndefined());

test.each([
  [{ protocol: 1, transport: words(0x0800, 0, 1, 1) }, true],
  [{ ...SIX, protocol: 58, transport: words(0x8000, 0, 1, 1) }, true],
  [{ port: 33_434 }, true],
  [{ port: 33_434, protocol: 6 }, false],
  [{ port: 53 }, false],
])('pings and traces are known: %#', (fields, isProbe) =>
  expect(parsed(unreachable(fields))).toMatchObject({ isProbe }),
);
