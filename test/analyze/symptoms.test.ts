/** What goes wrong for operators, and what hpmm should say of each. */
import { describe, expect, test } from 'vitest';
import { Chance } from '../../sim/virtual/chance.ts';
import { change, leave, query, report } from '../made/control.ts';
import { analyzed, analyzedAlone, both, codesOf, pcap, pcapng } from '../made/files.ts';
import {
  at,
  between,
  chatter,
  FLOW,
  later,
  merged,
  random,
  range,
  routed,
  rtp,
  some,
  stream,
  swapped,
  tsPacket,
  without,
} from '../made/traffic.ts';
import { WRAPPINGS } from '../made/wrappings.ts';
import { seeds } from '../protocol/story.ts';

const [ROUTER, HOST, OTHER] = ['198.18.2.1', '198.18.2.2', '198.18.2.3'];
const { group, source } = FLOW;
const containing = (pattern) => expect.stringMatching(pattern);

describe('a stream stops', () => {
  test('260 s after the join, for want of a querier', async () => {
    const sent = stream({ seconds: 300, rate: 10 });
    const heard = merged([at(0, report(HOST, group))], routed(between(sent, 0, 260)), chatter(300));
    const beforehand = await analyzedAlone(between(heard, 0, 200));
    expect([codesOf(beforehand), beforehand.incidents]).toEqual([['no-querier'], []]);
    for (const { incidents } of await both(sent, heard)) {
      expect(incidents).toMatchObject([
        { kind: 'outage', cause: { code: 'no-querier', text: containing(/260 s/) } },
      ]);
    }
  });

  test('with IGMPv2 and v3 queriers on one LAN', async () => {
    const queries = [0, 125].flatMap((time) => [
      at(time, query(ROUTER)),
      at(time + 3, query(OTHER, { isNewest: true })),
    ]);
    const { warnings } = await analyzedAlone(queries);
    expect(warnings).toContainEqual(
      expect.objectContaining({
        code: 'mixed-queriers',
        text: containing(/2\.1 \(IGMPv2\), .*2\.3 \(IGMPv3\)/),
      }),
    );
    const apart = queries.map((packet, index) =>
      index % 2 ? { ...packet, frame: WRAPPINGS.VLAN.wrap(packet.frame) } : packet,
    );
    expect(codesOf(await analyzedAlone(apart))).toEqual(['no-multicast']);
  });

  test.each([
    ['without a query', []],
    [
      'though the member answers the query',
      [at(10.01, query(ROUTER, { group })), at(10.4, report(HOST, group))],
    ],
  ])('when another receiver leaves, %s', async (_title, more) => {
    const sent = stream();
    const control = [
      at(0, report(HOST, group)),
      at(1, report(OTHER, group)),
      at(10, leave(OTHER, group)),
      ...more,
    ];
    for (const { incidents } of await both(
      sent,
      merged(control, routed(between(sent, 0, 10)), chatter(20)),
    )) {
      expect(incidents).toMatchObject([
        {
          kind: 'outage',
          cause: { code: 'mishandled-leave', text: containing(/2\.3 left.*2\.2 is still/) },
        },
      ]);
    }
  });
});

test('routes exist and nothing arrives, for the TTL is too low', async () => {
  const sent = stream({ ttl: 2 });
  const { warnings } = await analyzed({
    source: sent,
    middle: routed(sent),
    receiver: merged([at(0, report(HOST, group))], chatter(20)),
  });
  expect(warnings).toContainEqual(
    expect.objectContaining({
      code: 'ttl-expired',
      agent: 'receiver',
      check: containing(/at least 3\b/),
    }),
  );
});

test('a stream stops when its sender comes back with too low a TTL', async () => {
  const [before, after] = [
    stream({ seconds: 10 }),
    stream({ from: 10, ttl: 2, payload: rtp({ ssrc: 8 }) }),
  ];
  const { incidents } = await analyzed({
    above: merged(before, after),
    below: merged(routed(before, { hops: 3 }), chatter(30)),
  });
  expect(incidents).toMatchObject([
    { kind: 'outage', cause: { code: 'ttl-expired', check: containing(/at least 4\b/) } },
  ]);
});

test.each([
  ['RTP', rtp()],
  ['random bytes', random()],
])('every packet of %s arrives twice, from two forwarders', async (_title, payload) => {
  const sent = stream({ payload });
  const twice = merged(routed(sent, { sender: 0xa }), later(routed(sent, { sender: 0xb }), 0.2));
  for (const { incidents } of await both(sent, twice)) {
    expect(incidents).toMatchObject([
      {
        kind: 'duplicates',
        cause: {
          code: 'two-forwarders',
          text: containing(/02:00:00:00:00:0a and 02:00:00:00:00:0b/),
        },
      },
    ]);
    expect(incidents[0].packets.duplicated).toBeGreaterThanOrEqual(1999);
  }
});

test('joins are ignored, for they name no source in the source-specific range', async () => {
  const warned = async (frame) =>
    codesOf(await analyzedAlone([at(0, frame)])).includes('any-source-join');
  expect(await warned(report(HOST, '232.1.1.1'))).toBe(true);
  expect(await warned(change('fe80::2', 'toExclude', 'ff3e::8000:1'))).toBe(true);
  expect(await warned(change(HOST, 'allow', '232.1.1.1', [source]))).toBe(false);
});

test('only large packets vanish', async () => {
  const sent = stream({ payload: random((index) => [100, 1372, 1472][index % 3]) });
  const { incidents } = await analyzed({
    above: sent,
    below: routed(sent.filter(({ frame }) => frame.length <= 1414)),
  });
  expect(incidents).toMatchObject([
    {
      kind: 'loss',
      cause: { code: 'mtu', text: containing(/up to 1400 bytes pass.* 1500 or more/) },
    },
  ]);
});

describe('loss comes and goes', () => {
  const sent = stream({ rate: 100, burst: 50, payload: random(972) });

  test('as microbursts overflow a queue', async () => {
    const sizes = [10, 20, 50, 15, 30];
    const bursts = sent.filter(({ index }) => index % 50 < sizes[Math.floor(index / 50) % 5]);
    const { incidents } = await analyzed({
      above: bursts,
      below: routed(bursts.filter(({ index }) => index % 50 < 35)),
    });
    expect(incidents).toMatchObject([
      { peakBitsPerSecond: 400e6, cause: { code: 'microburst', text: containing(/400 Mbit\/s/) } },
    ]);
  });

  test.each(seeds(3))('and has no cause where it strikes at random (seed %i)', async (seed) => {
    const chance = new Chance(seed);
    const mixed = stream({ burst: 20, payload: random(() => 100 + chance.below(1300)) });
    for (const above of [sent, mixed]) {
      const { incidents } = await analyzed({
        above,
        below: routed(without(above, some(100, 100, 1900, seed))),
      });
      expect(incidents).toMatchObject([{ kind: 'loss', cause: null }]);
    }
  });
});

test.each([
  [
    'beside each gap',
    (packets) =>
      pcapng(
        packets.map((packet) => (packet.index === 1100 ? { ...packet, dropped: 600 } : packet)),
      ),
  ],
  ['at its end', (packets) => pcapng(packets, { dropped: 600 })],
])('the monitor shows errors of its own, which the file admits %s', async (_title, write) => {
  for (const analysis of await both(stream(), write(routed(without(stream(), range(500, 1100)))))) {
    expect([codesOf(analysis), analysis.incidents]).toEqual([['capture-overload'], []]);
  }
});

test.each([
  ['a new SSRC and sequence', rtp({ ssrc: 8, first: 40_000 })],
  ['a new sequence', rtp({ first: 30_000 })],
  [
    'an SSRC that changes all the time',
    (index, seconds) => rtp({ ssrc: 9 + Math.floor(index / 5), first: 0 })(index, seconds),
  ],
])('an encoder restarts with %s', async (_title, payload) => {
  const sent = merged(stream({ seconds: 10 }), stream({ from: 14, payload }));
  for (const { captures, incidents } of await both(sent, routed(sent))) {
    expect([captures[0].flows[0].lost, incidents]).toEqual([0, []]);
  }
});

test('a packet is late across the sequence wrap', async () => {
  const { flow, incidents } = await analyzedAlone(
    swapped(stream({ payload: rtp({ first: 65_000 }) }), [535]),
  );
  expect([flow, incidents]).toMatchObject([{ lost: 0, reordered: 1 }, []]);
});

test('a packet that comes very late is no loss in the end', async () => {
  const sent = stream();
  for (const { captures, incidents } of await both(
    sent,
    routed(merged(without(sent, [500]), later([sent[500]], 1500))),
  )) {
    expect([captures.at(-1).flows[0], incidents]).toMatchObject([{ lost: 0, reordered: 1 }, []]);
  }
});

test('five groups share a UDP port', async () => {
  const { flows } = await analyzedAlone(
    merged(...range(1, 6).map((each) => stream({ seconds: 2, group: `239.1.1.${each}` }))),
  );
  expect(
    flows.map(({ packets, lost, duplicated, pair }) => [packets, lost, duplicated, pair]),
  ).toEqual(Array(5).fill([200, 0, 0, undefined]));
});

test.each(['VLAN', 'SLL2'])(
  'a capture seems to have no packets, for they are in %s',
  async (name) => {
    const { link, wrap } = WRAPPINGS[name];
    const packets = stream({ seconds: 1 }).map((packet) => ({
      ...packet,
      frame: wrap(packet.frame),
    }));
    expect((await analyzedAlone(pcap(packets, { link }))).flow).toMatchObject({
      ...FLOW,
      packets: 100,
    });
  },
);

describe.each([
  ['of a switch', (packets) => later(packets, 0.02)],
  ['of a router', (packets) => routed(packets, { sender: 9 })],
  [
    'of two VLANs',
    (packets) =>
      later(packets, 0.02).map((packet) => ({
        ...packet,
        frame: WRAPPINGS.VLAN.wrap(packet.frame),
      })),
  ],
])('a mirror port shows both directions %s', (_title, again) => {
  const sent = stream({ burst: 4 });
  const mirrored = (packets) => merged(packets, again(packets));

  test('which is said, and is no incident', async () => {
    const analysis = await analyzedAlone(mirrored(sent));
    expect([codesOf(analysis), analysis.incidents]).toEqual([['mirror'], []]);
    expect(analysis.flow).toMatchObject({ packets: 4000, mirrored: 2000, duplicated: 0, ttl: 16 });
  });

  test('and loss is exact above and below it', async () => {
    const middle = routed(without(sent, [300, 301]));
    const { incidents } = await analyzed({
      a: sent,
      b: mirrored(middle),
      c: routed(without(middle, [900])),
    });
    expect(
      incidents.map(({ kind, location, packets }) => [kind, location.upstream, packets.lost]),
    ).toEqual([
      ['loss', 'b', 1],
      ['loss', 'a', 2],
    ]);
  });
});

test('a transport stream that is mostly stuffing is told from its mirror image and its duplicates', async () => {
  const payload = (index) =>
    Buffer.concat(
      range(0, 7).map((each) =>
        each === 6 && index % 4 === 0 ? tsPacket(0x100, index / 4) : tsPacket(0x1fff, 0),
      ),
    );
  const sent = stream({ payload, ipId: 0 });
  expect(await analyzedAlone(merged(sent, later(sent, 0.02)))).toMatchObject({
    flow: { mirrored: 2000, continuityErrors: 0 },
    incidents: [],
  });
  const { incidents } = await analyzedAlone(
    merged(routed(sent), later(routed(sent, { sender: 9 }), 0.2)),
  );
  expect(incidents).toMatchObject([
    { packets: { duplicated: 2000 }, cause: { code: 'two-forwarders' } },
  ]);
});

test('a mirror that is widened in mid-capture makes no loss below it', async () => {
  const sent = stream();
  const { incidents } = await analyzed({
    above: merged(sent, later(sent.slice(1000), 0.02)),
    below: routed(sent),
  });
  expect(incidents.map(({ kind }) => kind)).toEqual(['duplicates']);
});

test('an ST 2022-7 pair has loss per leg, and what both legs lost', async () => {
  const leg = (number) => stream({ source: `198.18.${number}.1`, group: `239.1.1.${number}` });
  const figures = async (first, second) =>
    (
      await analyzedAlone(merged(without(leg(1), first), later(without(leg(2), second), 35)))
    ).flows.map(({ lost, pair }) => [lost, pair.lostOnBoth, pair.skewMs]);
  expect(await figures([], [])).toEqual([
    [0, 0, 35],
    [0, 0, 35],
  ]);
  expect(await figures([100, 101, 102, 900], [102, 103, 900, 1500, 1600])).toEqual([
    [4, 2, 35],
    [5, 2, 35],
  ]);
});
