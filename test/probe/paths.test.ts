import fc from 'fast-check';
import { expect, test } from 'vitest';
import { forwardingCode } from '../../src/packet/mtrace.ts';
import { lossByHop } from '../../src/probe/hop-loss.ts';
import { answerFrom, combine, multicastSighting, unicastSighting } from '../../src/probe/paths.ts';
import { holds } from '../property.ts';

const ENDS = { source: '10.0.9.9', own: ['10.0.1.2/24'] };
const [A, B, C] = ['10.0.1.1', '10.0.2.1', '10.0.3.1'];
const open = (...hops) => ({ hops, isComplete: false });
const whole = (...hops) => ({ hops, isComplete: true });
const code = (value) => ({ code: forwardingCode(value) });

/** Three routers' blocks, each with its changes. */
const blocks = (...changes) =>
  [A, B, C].map((outgoing, index) => ({
    outgoing,
    incoming: `10.0.${index + 2}.2`,
    router: null,
    hasIncoming: true,
    upstream: [B, C, null][index],
    ...code(0),
    ...changes[index],
  }));

test.each([
  ['a sound reply', [], whole(A, B, C)],
  ['a first-hop router that names the source', [{}, {}, { upstream: ENDS.source }], whole(A, B, C)],
  ['a pruned router', [code(2)], whole(A, B, C)],
  ['an unnumbered link', [{}, { outgoing: null }], whole(A, null, C)],
  ['a router that the one below does not name', [{}, { outgoing: '10.7.7.7' }], whole(A, null, C)],
  [
    'a group as an address',
    [{ upstream: '224.0.0.13' }, { outgoing: '224.0.0.13' }],
    whole(A, null, C),
  ],
  ['hidden hops', [{}, code(0x0b)], open(A, B)],
  ['a router off the tree', [{}, code(1)], open(A)],
  ['a first router on another link', [{ outgoing: '10.7.7.7' }], open()],
  ['a router beside the host', [{ incoming: '10.0.1.7' }], open()],
  [
    'the source among the routers',
    [{}, { upstream: ENDS.source }, { outgoing: ENDS.source }],
    open(A, B, null),
  ],
  ['a last router that knows no way on', [{}, {}, { hasIncoming: false }], open(A, B, C)],
])('%s gives only hops that are sure', (_, changes, wanted) => {
  expect(multicastSighting(blocks(...changes), ENDS)).toEqual(wanted);
});

test("in IPv6 a router's own name is not taken for its address on a link", () => {
  const named = (router, upstream) => ({ outgoing: null, incoming: null, router, upstream });
  const reply = blocks(
    named('2001:db8:1::1', 'fe80::1'),
    named('2001:db8::b', '2001:db8:3::1'),
    named('2001:db8::c', null),
  );
  const ends = { source: '2001:db8:9::9', own: ['2001:db8:1::2/64'] };
  expect(multicastSighting(reply, ends)).toEqual(whole('2001:db8:1::1', null, '2001:db8:3::1'));
});

test('a loop leaves its hops unknown', () => {
  expect(unicastSighting(1, open(A, B, C, B), ENDS)).toEqual(open(A, null, C, null));
});

test.each([
  ['agree', open(A), whole(A, B), whole(A, B)],
  ['disagree', open(A, C), whole(A, B, '10.0.4.1'), open(A, C)],
  ['share no hop', open(A), whole(null, B), open(A)],
  ['differ in length', whole(A, null), whole(A, B, C), whole(A, null)],
  ['are one alone', open(), open(A, B), open(A, B)],
])('two methods that %s', (_, multicast, unicast, wanted) => {
  expect(combine(multicast, unicast)).toEqual(wanted);
});

test('whatever each method misses of one path, no hop of an answer is wrong', () => {
  const view = fc.tuple(fc.array(fc.boolean(), { maxLength: 6 }), fc.boolean());
  const upTo = (max) => fc.integer({ min: 1, max });
  holds(upTo(5), view, view, upTo(6), upTo(4), (length, one, other, fromHop, count) => {
    const path = Array.from({ length }, (_, index) => `10.0.${index}.1`);
    const seen = ([answers, reachesSource]) => ({
      hops: path.slice(0, answers.length).map((hop, index) => (answers[index] ? hop : null)),
      isComplete: reachesSource && answers.length >= length,
    });
    const { hops, isComplete } = answerFrom(combine(seen(one), seen(other)), {
      fromHop,
      toHop: fromHop + count - 1,
    });
    hops.forEach((hop, index) => expect([null, path[fromHop - 1 + index]]).toContain(hop));
    expect(hops.length).toBe(isComplete ? Math.max(length - fromHop + 1, 0) : count);
  });
});

test('loss is known across a wrap, and not across a reset or a moved route', () => {
  const counted = (...counts) => counts.map((flowPackets) => ({ flowPackets }));
  const path = blocks(...counted(2n ** 32n - 10n, 0n, 500n));
  const losses = (later) => lossByHop(path, path, later, 32).map(({ flowLoss }) => flowLoss);
  const later = counted(80n, 100n, 600n);
  expect(losses(blocks(...later))).toEqual([{ sent: 100, lost: 10 }, { sent: 100, lost: 0 }, null]);
  expect(losses(blocks(...counted(80n, 100n, 3n)))).toEqual([{ sent: 100, lost: 10 }, null, null]);
  expect(losses(blocks(later[0], { ...later[1], incoming: '10.7.7.7' }, later[2]))).toEqual([
    null,
    null,
    null,
  ]);
});
