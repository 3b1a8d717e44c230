import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { centralTraffic } from '../../sim/study/central.ts';
import { generate, SHAPES } from '../../sim/study/shapes.ts';
import { watcherMeasures } from '../../sim/study/watchers.ts';
import { NINE_NODES, Plan, subtreeOf } from '../../sim/topology.ts';
import { Chance } from '../../sim/virtual/chance.ts';
import { expectRefusal, hpmm } from '../cli/hpmm.ts';
import { scratchFile, scratchFolder } from '../scratch.ts';

test.each(SHAPES)(
  'a %s has the agents asked for, on every leaf and mostly below its trunk',
  (shape) => {
    for (const size of [5, 6, 8, 13, 100, 3000]) {
      for (const coverage of [0, 30, 100]) {
        const { topology, agents, trunk } = generate(shape, size, coverage, new Chance(size));
        const plan = new Plan(topology);
        const running = new Set(agents.map((name) => plan.node(name)));
        const bare = plan.nodes.filter((node) => !running.has(node));
        const routers = plan.nodes.filter(({ name }) => name.startsWith('r'));
        expect(running.size).toBe(size);
        expect(bare.filter(({ downlinks }) => downlinks.length === 0)).toEqual([]);
        expect(Math.abs(bare.length - routers.length * (1 - coverage / 100))).toBeLessThan(0.51);
        const below = subtreeOf(plan.node(trunk)).filter((node) => running.has(node));
        expect(below.length).toBeGreaterThanOrEqual(size - 3);
      }
    }
  },
);

test('central reporting sends for each interval with loss, or less by its manner', () => {
  const lossesMs = Array.from({ length: 1000 }, (_, index) => index * 100);
  const sufferers = Array(100).fill({ hopsToStation: 3, lossesMs });
  const measures = (manner) =>
    centralTraffic(manner, sufferers, 100_000, new Chance(1)).measures(100_000, 200);
  expect(measures('plain')).toEqual({
    station: 100,
    stationByHops: 300,
    receiver: 0.5,
    receiverByHops: 1.5,
    hops: 3,
  });
  // A wait of up to 4 s takes 1, 2, 3 or 4 intervals.
  expect(measures('delayed').station).toBeCloseTo(100 / 2.5, -0.5);
  expect(measures('probabilistic').station).toBeCloseTo(20, -0.5);
});

test('a session watcher hears the traces that end above it', () => {
  // Each of the four leaves hears two from r1, and one from r2 or r3. h4 is a hop further than the others.
  expect(watcherMeasures(new Plan(NINE_NODES))).toMatchObject({
    station: 0,
    receiver: 3,
    receiverByHops: (3 * (2 * 2 + 1) + (2 * 3 + 2)) / 4,
  });
});

test('hpmm sim locates its fault, and writes plots and figures', () => {
  const folder = join(scratchFolder(), 'plots');
  const line = `sim --shape transit-stub --agents 40 --agents 10 --json --plots`;
  const { studies } = JSON.parse(hpmm([...line.split(' '), folder]).stdout);
  expect(studies).toMatchObject([
    { agents: 10, locating: { centralReports: 7, incidents: 1, messages: { reports: 1 } } },
    { agents: 40, locating: { centralReports: 37, incidents: 1, messages: { reports: 1 } } },
  ]);
  expect(studies[1].faulty.hpmm.station).toBeLessThan(studies[1].faulty.plain.station / 4);
  expect(readdirSync(folder)).toHaveLength(6);
  expect(readFileSync(join(folder, 'hop-count.svg'), 'utf8')).toMatch(/^<svg.*session watchers/s);
});

test.each([
  ['--agents 2', /--agents is "2"; give a number from 5/],
  ['--shape ring', /one of: tree, transit-stub/],
  ['--check 5 --agents 50', /--agents has no meaning with --check/],
])('"hpmm sim %s" gives one line with the fix', (line, pattern) => {
  expectRefusal(hpmm(['sim', ...line.split(' ')]), 2, pattern);
});

test('a folder that cannot be written is refused before the run', () => {
  expectRefusal(hpmm(['sim', '--plots', scratchFile('taken', '')]), 1, /cannot write to .*--plots/);
});
