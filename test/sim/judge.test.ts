import { describe, expect, test } from 'vitest';
import { totalsOf } from '../../sim/campaign/campaign.ts';
import { judge } from '../../sim/campaign/judge.ts';
import { LoopWatch } from '../../sim/campaign/loops.ts';

// The hops are 198.18.N.1: 2 leads to r2, 3 to r3, 4 to the LAN, 5 to h1, 6 to h3 and 7 to h4.
const topology = {
  src: ['r1'],
  r1: ['r2', 'h4'],
  r2: ['r3'],
  r3: [['r4', 'h2'], 'h3'],
  r4: ['h1'],
};
const EDGES = 'src h1 h2 h3 h4';
const ALL = `${EDGES} r1 r2 r3 r4`;

/** As in `loss link r2`. */
function fault(line, more = {}) {
  const [kind, type, node] = line.split(' ');
  return {
    kind,
    at: { type, node },
    fromMs: 10_000,
    toMs: 20_000,
    hits: 9,
    numberedHits: 9,
    ...more,
  };
}

/** As in `loss segment src h1,h2 3,4`, where the numbers are hops. */
function incident(line, id) {
  const [kind, type, upstream, downstream, links] = line.split(' ');
  const location = {
    type,
    upstream: upstream === '-' ? null : upstream,
    downstream: downstream.split(','),
    hops: links?.split(',').map((link) => `198.18.${link}.1`) ?? [],
    interface: null,
  };
  return { id: String(id), kind, location, reportedBy: 'src' };
}

function verdictOn(names, faults, incidents, { lives = {}, loops = [] } = {}) {
  const always = names.split(' ').map((name) => [name, [{ fromMs: 0, toMs: Infinity }]]);
  const verdict = judge(
    { topology, agents: { ...Object.fromEntries(always), ...lives } },
    {
      faults: faults.map((each) => (typeof each === 'string' ? fault(each) : each)),
      incidents: incidents.map(incident),
      loops,
    },
  );
  return {
    fates: verdict.faults.map(({ fate }) => fate),
    failures: verdict.failures.map(({ code }) => code),
  };
}

const PLACES = [
  ...['r1', 'r2', 'r3', 'r4', 'h1', 'h2', 'h3', 'h4'].map((node) => `link ${node}`),
  ...['r1', 'r2', 'r3', 'r4', 'h1', 'h3', 'h4'].map((node) => `interface ${node}`),
  ...['r1', 'r2', 'r3', 'r4'].map((node) => `router ${node}`),
  'segment r4',
];

test.each([
  [ALL, 'link r1 r2', 'link r2'],
  [ALL, 'link r1 r3', ''],
  [ALL, 'link r3 h2', 'link h2'],
  [`${EDGES} r3`, 'link r3 h2', 'link h2, segment r4'],
  [ALL, 'interface r1 r2', 'interface r2'],
  [ALL, 'interface r2 r3', 'interface r3, router r2'],
  [ALL, 'interface r1 r2,h4', ''],
  [ALL, 'router r1 r2,h4', 'router r1'],
  [ALL, 'source - src', 'interface r1'],
  [ALL, 'source - r2', 'interface r1'],
  ['r1 h1', 'source - r1', 'link r1, interface r1'],
  ['h1 h4', 'source - h4 7', 'link r1, link h4, interface r1, interface h4, router r1'],
  [ALL, 'segment r3 r4,h2', 'link r4, link h2, interface r4, segment r4'],
  [ALL, 'segment h4 h3', ''],
  [EDGES, 'segment src h1,h2,h3 3', 'link r3, interface r3, router r3'],
  [EDGES, 'segment src h1 5', 'link r4, link h1, interface h1, router r4'],
  [EDGES, 'segment src h3 2', 'link r1, link r2, interface r1, interface r2, router r1, router r2'],
  [EDGES, 'segment src h3 5', ''],
  [
    `${EDGES} r1`,
    'segment r1 h3 2,6',
    'link r2, link r3, link h3, interface r2, interface r3, interface h3, router r2, router r3',
  ],
])('with agents at %s, "%s" covers: %s', (agents, location, wanted) => {
  const covered = PLACES.filter(
    (place) =>
      !verdictOn(agents, [`loss ${place}`], [`loss ${location}`]).failures.includes('misplaced'),
  );
  expect(covered.join(', ')).toBe(wanted);
});

describe('each fault is owed one incident', () => {
  const two = ['loss link r2', 'loss link r3'];
  test.each([
    [ALL, ['loss link r2'], ['outage link r1 r2'], ['once'], []],
    [ALL, ['loss link r2'], [], ['missed'], ['missed']],
    [ALL, ['loss link r2'], ['duplicates link r1 r2'], ['missed'], ['misplaced', 'missed']],
    [ALL, ['loss link r2'], ['loss link r1 r2', 'loss segment src h1'], ['repeated'], ['repeated']],
    [ALL, two, ['loss segment src h1', 'loss link r1 r2'], ['once', 'once'], []],
    [ALL, two, ['loss segment src h1'], ['once', 'merged'], ['merged']],
    [EDGES, two, ['loss segment src h1'], ['once', 'once'], []],
  ])('agents %s, faults %j, incidents %j', (agents, faults, incidents, fates, failures) => {
    expect(verdictOn(agents, faults, incidents)).toEqual({ fates, failures });
  });

  test('unless no agent could have seen it', () => {
    const fates = (...given) => verdictOn(...given).fates;
    const unhit = fault('loss link h3', { hits: 0 });
    expect(fates(ALL, [unhit], [])).toEqual(['no-hit']);
    expect(fates(ALL, ['outage link r2', unhit], [])).toEqual(['missed', 'shadow']);
    const dying = (toMs) => ({ lives: { h3: [{ fromMs: 0, toMs }] } });
    expect(fates(ALL, ['loss link h3'], [], dying(14_000))).toEqual(['no-agent']);
    expect(fates(ALL, ['loss link h3'], [], dying(16_000))).toEqual(['missed']);
    const opaque = fault('loss link r2', { numberedHits: 0 });
    expect(fates('h1 h3', [opaque], [])).toEqual(['no-reference']);
    expect(fates('h1 h4', [opaque], [])).toEqual(['missed']);
    expect(fates('h1 h3', ['loss link r2'], [])).toEqual(['missed']);
  });
});

test('only an agent that was down may be reported in a run without faults', () => {
  const lives = { r2: [{ fromMs: 0, toMs: 9000 }], r3: [{ fromMs: 9000, toMs: Infinity }] };
  const failures = (line) => verdictOn(ALL, [], [line], { lives }).failures;
  expect(failures('agent-down agent r1 r2')).toEqual([]);
  for (const line of ['agent-down agent r2 r3', 'partition link r1 r2', 'loss link r1 r2'])
    expect(failures(line)).toEqual(['false']);
});

test('a loop fails once it has lasted, though its members change', () => {
  const watch = new LoopWatch();
  const look = (parents, nowMs) =>
    watch.look(new Map([['f', new Map(Object.entries(parents))]]), nowMs);
  const failures = () => verdictOn(ALL, [], [], { loops: watch.loops }).failures;
  look({ a: 'b', b: 'a' }, 0);
  look({ a: 'b', b: null }, 1000);
  look({ c: 'a', a: 'b', b: 'a' }, 2000);
  look({ c: 'a', a: 'b', b: 'c' }, 12_000);
  expect(failures()).toEqual([]);
  look({ c: 'b', a: 'b', b: 'c' }, 12_500);
  expect(failures()).toEqual(['loop']);
});

test('a campaign bears one missed fault in a hundred, and no misplaced incident', () => {
  const run = (once, codes) => ({
    fates: [...Array(once).fill('once'), 'missed', 'no-hit'],
    failures: codes.map((code) => ({ code })),
  });
  expect(totalsOf([run(99, ['missed'])])).toMatchObject({ owed: 100, passes: true });
  expect(totalsOf([run(98, ['missed'])]).passes).toBe(false);
  expect(totalsOf([run(999, ['misplaced', 'missed'])]).passes).toBe(false);
});
