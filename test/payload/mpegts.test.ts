import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { analyzedAlone, pcap, saved, tshark } from '../made/files.ts';
import { mpegts, range, rtp, some, stream, tsPacket, without } from '../made/traffic.ts';
import { watching } from './watching.ts';

const LEAD_IN = range(0, 3).map(mpegts());
const other = (counter, options) => tsPacket(0x200, counter, options);

test.each([
  ['a counter that wraps', [other(15), other(0), other(1)], 0],
  ['null packets', [tsPacket(0x1fff, 3), tsPacket(0x1fff, 9)], 0],
  ['a packet without payload', [other(1), other(1, { hasPayload: false }), other(2)], 0],
  ['a packet sent twice', [other(1), other(1), other(2)], 0],
  ['an announced discontinuity', [other(1), other(9, { isAnnounced: true }), other(10)], 0],
  ['a packet sent three times', [other(1), other(1), other(1), other(2)], 1],
  [
    'a gap before a packet without payload',
    [other(1), other(2, { hasPayload: false }), other(3)],
    1,
  ],
  ['a missing packet', [other(1), other(3), other(4)], 1],
])('continuity is judged rightly across %s', (_title, packets, continuityErrors) => {
  expect(watching([...LEAD_IN, Buffer.concat(packets)])).toMatchObject({
    protocol: 'mpegts',
    lost: null,
    continuityErrors,
  });
});

test.each([
  ['mpegts', (body) => body, null],
  ['rtp', (body) => rtp({ body, payloadType: 33 }), 9],
])(
  "continuity errors in ffmpeg's stream agree with tshark's, as %s",
  async (protocol, wrap, lost) => {
    const args =
      '-v error -f lavfi -i testsrc=d=4 -f lavfi -i sine=d=4 -c:v mpeg2video -muxrate 1M -f mpegts -';
    const bytes = execFileSync('ffmpeg', args.split(' '), { maxBuffer: 2 ** 24 });
    // tshark misses a gap that a packet without payload follows, so those become null packets.
    for (let at = 0; at < bytes.length; at += 188)
      if ((bytes[at + 3] & 0x10) === 0) bytes.writeUInt16BE(0x1fff, at + 1);
    const payload = wrap((index) => bytes.subarray(index * 1316, (index + 1) * 1316));
    const whole = stream({ seconds: 3.5, payload });
    const damaged = without(whole, some(9, 20, 330));
    const drops = tshark(
      saved({ damaged })[0],
      ['mp2t.cc.drop'],
      '-d',
      `udp.port==5004,${protocol.replace('mpegts', 'mp2t')}`,
    ).flatMap(([marks]) => marks.split(',').filter(Boolean));

    expect(drops.length).toBeGreaterThan(0);
    expect((await analyzedAlone(whole)).flow).toMatchObject({
      protocol,
      continuityErrors: 0,
      mediaLossRate: 0,
    });
    expect((await analyzedAlone(damaged)).flow).toMatchObject({
      protocol,
      continuityErrors: drops.length,
      lost,
    });
  },
);

test.each([1, 5])('the delay factor of bursts of %i is the time between them', async (burst) => {
  const { flow } = await analyzedAlone(stream({ seconds: 5, burst, payload: mpegts() }));
  expect(flow.delayFactorMs).toBeCloseTo(10 * burst, 0);
});

test('the media loss rate is the packets missing in the worst second', async () => {
  const { flow, warnings } = await analyzedAlone(
    without(stream({ seconds: 5, payload: mpegts() }), [120, 150, 420]),
  );
  expect(flow).toMatchObject({ continuityErrors: 3, mediaLossRate: 14 });
  expect(warnings).toMatchObject([{ code: 'continuity-errors' }]);
});

test('continuity is unknown under a short snap length', async () => {
  const { flow, warnings } = await analyzedAlone(
    pcap(stream({ seconds: 1, payload: mpegts() }), { snap: 128 }),
  );
  expect([flow.protocol, flow.continuityErrors, warnings]).toEqual(['mpegts', null, []]);
});
