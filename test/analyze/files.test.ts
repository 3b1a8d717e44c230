import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Problem } from '../../src/system/problem.ts';
import { expectRefusal, hpmm } from '../cli/hpmm.ts';
import { report } from '../made/control.ts';
import { analyzed, analyzedAlone, codesOf, pcap, pcapng, saved, tshark } from '../made/files.ts';
import {
  at,
  chatter,
  FLOW,
  FLOW6,
  later,
  merged,
  mpegts,
  stream,
  without,
} from '../made/traffic.ts';
import { fragmentsOf, WRAPPINGS } from '../made/wrappings.ts';
import { mangled } from '../property.ts';

const lossy = (fields) => without(stream({ seconds: 2, ...fields }), [50, 51, 120]);
const PACKETS = lossy();

describe('a capture gives the same result', () => {
  test.each(['pcapng', 'nsecpcap', 'modpcap'])('when editcap saves it as %s', async (format) => {
    const [path] = saved({ tap: PACKETS });
    execFileSync('editcap', ['-F', format, path, `${path}.again`]);
    expect(await analyzed({ tap: readFileSync(`${path}.again`) })).toEqual(
      await analyzed({ tap: PACKETS }),
    );
  });

  test.each([
    ['in big-endian nanoseconds', pcap(PACKETS, { isBigEndian: true, isNano: true })],
    ['under a short snap length', pcap(PACKETS, { snap: 54 })],
    ['in gzip', gzipSync(pcap(PACKETS))],
    [
      'in sections of either byte order',
      Buffer.concat([
        pcapng(PACKETS.slice(0, 50)),
        pcapng(PACKETS.slice(50), { isBigEndian: true }),
      ]),
    ],
    [
      'over interfaces of other link types and resolutions',
      pcapng(
        PACKETS.map((packet) =>
          packet.index % 2 ? { ...packet, wire: 1, frame: packet.frame.subarray(14) } : packet,
        ),
        { wires: [{}, { link: 101, digits: 9 }] },
      ),
    ],
  ])('%s', async (_title, bytes) => {
    expect(await analyzed({ tap: bytes })).toEqual(await analyzed({ tap: PACKETS }));
  });

  test('through standard input, alone or beside a file', () => {
    const [path, other] = saved({ stdin: PACKETS, other: stream({ seconds: 2, ttl: 17 }) });
    for (const rest of [[], [other]]) {
      const { stdout } = hpmm(['analyze', '-', ...rest, '--json'], {
        input: gzipSync(pcap(PACKETS)),
      });
      expect(JSON.parse(stdout)).toEqual(
        JSON.parse(hpmm(['analyze', path, ...rest, '--json']).stdout),
      );
    }
  });
});

test.each(Object.entries(WRAPPINGS))(
  'flows in %s are found, as tshark finds them',
  async (_name, { link, wrap }) => {
    const packets = merged(lossy(), lossy(FLOW6)).map((packet) => ({
      ...packet,
      frame: wrap(packet.frame),
    }));
    const bytes = pcap(packets, { link });
    const count =
      tshark(saved({ bytes })[0], ['frame.number'], '-Y', 'udp.dstport == 5004').length / 2;
    expect((await analyzedAlone(bytes)).flows).toMatchObject(
      [FLOW, FLOW6].map((flow) => ({ ...flow, packets: count, lost: 3 })),
    );
  },
);

describe.each([FLOW, FLOW6])('a fragmented datagram to $group', (flow) => {
  const fragmented = (keep) =>
    stream({ seconds: 2, ...flow, payload: mpegts() }).flatMap(({ index, timeMs, frame }) =>
      keep(fragmentsOf(frame, 512, index), index).map((fragment) => ({ timeMs, frame: fragment })),
    );

  test('counts once and is read whole, in any order', async () => {
    const packets = fragmented((parts, index) => (index % 2 ? parts.toReversed() : parts));
    expect((await analyzedAlone(packets)).flow).toMatchObject({ packets: 200, protocol: 'mpegts' });
  });

  test('does not count if a fragment is lost', async () => {
    const packets = fragmented((parts, index) => (index === 99 ? parts.toSpliced(1, 1) : parts));
    expect((await analyzedAlone(packets)).flow.packets).toBe(199);
  });

  test('counts by its first fragment where a filter has kept no others', async () => {
    expect((await analyzedAlone(fragmented((parts) => parts.slice(0, 1)))).flow.packets).toBe(200);
  });
});

test('one flow on two interfaces that are written in batches is seen once', async () => {
  const sent = stream({ rate: 1000, seconds: 3 });
  const batches = [0, 1000, 2000].flatMap((first) =>
    [0, 1].flatMap((wire) =>
      sent.slice(first, first + 1000).map((packet) => ({ ...packet, wire })),
    ),
  );
  const { flow, incidents } = await analyzedAlone(pcapng(batches, { wires: [{}, {}] }));
  expect([flow, incidents]).toMatchObject([{ lost: 0, duplicated: 0, mirrored: 3000 }, []]);
});

test('link-local groups are flows only when asked for', async () => {
  const packets = stream({ seconds: 1, group: '224.0.0.251' });
  expect((await analyzedAlone(packets)).warnings).toMatchObject([
    { code: 'no-multicast', check: expect.stringContaining('--link-local') },
  ]);
  expect((await analyzedAlone(packets, { watchesLinkLocal: true })).flow.packets).toBe(100);
});

test.each([-7200_000, 400 * 86_400_000])(
  'a clock that is set by %i ms makes no incident',
  async (ms) => {
    const packets = stream();
    const { flow, incidents } = await analyzedAlone([
      ...packets.slice(0, 900),
      ...later(packets.slice(1000), ms),
    ]);
    expect([flow.packets, flow.lost, incidents]).toEqual([1900, 0, []]);
  },
);

describe('bad input', () => {
  const refusal = (content) => hpmm(['analyze', ...saved({ tap: content })]);
  const claiming = (bytes, offset) => Buffer.from(bytes).fill(0xf0, offset, offset + 4);

  test.each([pcap, pcapng, (packets) => gzipSync(pcap(packets), { level: 0 })])(
    'a file that is cut off is analysed up to there (%#)',
    async (write) => {
      const bytes = write(stream({ seconds: 2 }));
      const { flow, warnings } = await analyzedAlone(bytes.subarray(0, -50));
      expect([flow.packets, codesOf({ warnings })]).toEqual([199, ['truncated-file']]);
    },
  );

  test('damage further on keeps what came before', async () => {
    const { flow, warnings } = await analyzedAlone(
      claiming(pcap(PACKETS), pcap(PACKETS.slice(0, 30)).length + 8),
    );
    expect([flow.packets, warnings]).toMatchObject([
      30,
      [{ code: 'damaged-file', text: expect.stringContaining('4042322160 bytes') }],
    ]);
  });

  test.each([
    ['text', Buffer.from('time,source\n'), /is not a capture file; give a pcap or pcapng/],
    ['nothing', Buffer.alloc(0), /is empty/],
    ['zstd', Buffer.from('28b52ffd00', 'hex'), /zstd -dc/],
    ['broken gzip', Buffer.from('1f8b0800000000000003ffffffffffff', 'hex'), /gzip data is damaged/],
    ['Wi-Fi', pcap(PACKETS, { link: 127 }), /unsupported link type 127 \(IEEE 802.11/],
    ['Wi-Fi in pcapng', pcapng(PACKETS, { wires: [{ link: 105 }] }), /unsupported link type 105/],
    [
      'an absurd packet',
      claiming(pcap(PACKETS), 32),
      /damaged: at byte 24 a packet claims a length of 4042322160 bytes/,
    ],
    [
      'an absurd block',
      claiming(pcapng(PACKETS), 4),
      /a block claims a length of 4042322160 bytes/,
    ],
  ])('%s is named as such', (_title, content, pattern) => {
    expectRefusal(refusal(content), 1, pattern);
  });

  test('a missing file, a folder and a file given twice are named', () => {
    expectRefusal(hpmm(['analyze', 'none.pcap']), 1, /none.pcap: it does not exist/);
    expectRefusal(hpmm(['analyze', '.']), 1, /it is a folder/);
    expectRefusal(hpmm(['analyze', 'a.pcap', './a.pcap']), 2, /given twice/);
  });

  test('an unsupported interface beside a good one is left out with a warning', async () => {
    const bytes = pcapng([...PACKETS, { ...PACKETS[0], wire: 1 }], { wires: [{}, { link: 220 }] });
    expect(await analyzedAlone(bytes)).toMatchObject({
      flow: { packets: 197 },
      warnings: [{ code: 'unsupported-link' }],
    });
  });

  test('a capture without multicast says what it held', () => {
    const { status, stdout } = refusal(
      merged(chatter(4), [at(1, report('198.18.2.2', FLOW.group))]),
    );
    expect([status, stdout]).toEqual([
      0,
      expect.stringContaining('no multicast flow. It holds 5 unicast UDP, 1 IGMP.'),
    ]);
  });

  test.each([pcap, pcapng])('no damage to a file does worse than a refusal (%#)', async (write) => {
    const property = fc.asyncProperty(mangled(write(PACKETS.slice(0, 4))), async (bytes) => {
      const outcome = await analyzed({ tap: Buffer.from(bytes) }).catch((error) => error);
      if (!(outcome instanceof Problem)) expect(outcome).toHaveProperty('captures');
    });
    await fc.assert(property, { seed: 1, numRuns: Number(process.env.RUNS ?? 150) });
  });
});
