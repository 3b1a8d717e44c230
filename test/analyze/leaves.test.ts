import { describe, expect, test } from 'vitest';
import { change, joinPrune, leave, query, report } from '../made/control.ts';
import { analyzed, analyzedAlone, both, codesOf } from '../made/files.ts';
import {
  at,
  between,
  chatter,
  FLOW,
  FLOW6,
  merged,
  random,
  routed,
  secondsOf,
  stream,
  without,
} from '../made/traffic.ts';

const [ROUTER, HOST, OTHER] = ['198.18.2.1', '198.18.2.2', '198.18.2.3'];
const { group, source } = FLOW;

describe('there is no incident', () => {
  const flow6 = ['fe80::2', FLOW6.group];

  test.each([
    ['an IGMPv2 receiver leaves', FLOW, [at(0, report(HOST, group)), at(10, leave(HOST, group))]],
    ['one leaves whose join was not heard', FLOW, [at(10, leave(HOST, group))]],
    [
      'an IGMPv3 receiver leaves',
      FLOW,
      [at(0, change(HOST, 'toExclude', group)), at(10, change(HOST, 'toInclude', group))],
    ],
    [
      'a receiver blocks the source',
      FLOW,
      [
        at(0, change(HOST, 'allow', group, [source])),
        at(10, change(HOST, 'block', group, [source])),
      ],
    ],
    ['an MLDv1 receiver leaves', FLOW6, [at(0, report(...flow6)), at(10, leave(...flow6))]],
    ['an MLDv2 receiver leaves', FLOW6, [at(10, change(flow6[0], 'toInclude', flow6[1]))]],
    [
      'a query for the group goes unanswered',
      FLOW,
      [at(0, report(OTHER, group)), at(10, query(ROUTER, { group }))],
    ],
    [
      'a router prunes the source',
      FLOW,
      [
        at(0, joinPrune(HOST, ROUTER, 'join', FLOW)),
        at(10, joinPrune(HOST, ROUTER, 'prune', FLOW)),
      ],
    ],
    [
      'a router prunes the shared tree',
      FLOW,
      [at(10, joinPrune(HOST, ROUTER, 'prune', FLOW, 'shared'))],
    ],
    [
      "a router moves to the source's tree",
      FLOW,
      [
        at(0, joinPrune(HOST, ROUTER, 'join', FLOW, 'shared')),
        at(10, joinPrune(HOST, ROUTER, 'prune', FLOW, 'source-on-shared')),
      ],
    ],
  ])('when %s', async (_title, flow, control) => {
    const sent = stream({ seconds: 40, ...flow });
    for (const { incidents } of await both(
      sent,
      merged(control, routed(between(sent, 0, 12)), chatter(40)),
    ))
      expect(incidents).toEqual([]);
  });

  test.each([0.3, 2, 15])(
    'when a viewer zaps away for %d s, though later loss is one',
    async (away) => {
      const sent = stream({ seconds: 40 });
      const control = [at(10, leave(HOST, group)), at(10 + away, report(HOST, group))];
      const received = without(sent, [3500]).filter(
        (packet) => secondsOf(packet) < 10.05 || secondsOf(packet) > 10.1 + away,
      );
      for (const { incidents } of await both(sent, merged(control, routed(received)))) {
        expect(incidents).toMatchObject([{ kind: 'loss', packets: { lost: 1 } }]);
      }
    },
  );

  test('when a receiver is switched off, and its membership runs out', async () => {
    const sent = stream({ seconds: 300, rate: 10 });
    const control = [
      at(1, report(HOST, group)),
      ...[0, 125, 250].map((time) => at(time, query(ROUTER))),
    ];
    for (const { incidents } of await both(
      sent,
      merged(control, routed(between(sent, 0, 261)), chatter(300)),
    ))
      expect(incidents).toEqual([]);
  });

  test('when a flow sends once a minute', async () => {
    const sent = stream({ seconds: 3000, rate: 1 / 60, payload: random() });
    for (const { incidents } of await both(
      merged(sent, chatter(3600)),
      merged(routed(sent), chatter(3600)),
    ))
      expect(incidents).toEqual([]);
  });
});

test('an overridden prune excuses no outage', async () => {
  const sent = stream({ seconds: 30 });
  const control = [
    at(5, joinPrune(HOST, ROUTER, 'prune', FLOW)),
    at(6, joinPrune(OTHER, ROUTER, 'join', FLOW)),
  ];
  const { incidents } = await analyzed({
    above: sent,
    below: merged(control, routed(between(sent, 0, 15)), chatter(30)),
  });
  expect(incidents).toMatchObject([{ kind: 'outage', cause: null }]);
});

test('traffic that nobody wants is found', async () => {
  const sent = stream({ seconds: 300, rate: 5 });
  const asked = (wanted) =>
    [10, 135, 260].flatMap((time) => [at(time, query(ROUTER)), at(time + 2, report(HOST, wanted))]);
  expect(codesOf(await analyzedAlone(merged(sent, asked(group))))).toEqual([]);
  expect(codesOf(await analyzedAlone(merged(sent, asked('239.9.9.9'))))).toEqual([
    'unwanted-traffic',
  ]);
  expect(
    codesOf(await analyzedAlone(between(merged(sent, [at(5, leave(HOST, group))]), 0, 30))),
  ).toEqual(['unwanted-traffic']);
});

test('a leave at the bottom excuses the prunes above it, and the gap until the next join', async () => {
  const sent = stream({ seconds: 40 });
  const pruned = (seconds) =>
    merged(between(sent, 0, seconds), between(sent, 30.1, 40), chatter(40));
  const control = [at(10, leave(HOST, group)), at(30, report(HOST, group))];
  for (const top of [sent, pruned(13)]) {
    const { incidents } = await analyzed({
      top,
      middle: routed(pruned(12)),
      bottom: merged(control, routed(pruned(11), { hops: 2 })),
    });
    expect(incidents).toEqual([]);
  }
});

test('a sender that pauses by habit is soon no longer called silent', async () => {
  const talk = stream({ seconds: 200, payload: random() }).filter(
    (packet) => secondsOf(packet) % 20 < 5,
  );
  const [{ state, start, end }] = (await analyzedAlone(merged(talk, chatter(200)))).incidents;
  expect([state, Date.parse(end) - Date.parse(start) < 60_000]).toEqual(['cleared', true]);
});
