import { expect, test } from 'vitest';
import { FrameMill } from '../../sim/frame-mill.ts';
import { Scan } from '../../sim/scan.ts';
import { rulesOf } from '../made/rules.ts';
import { agentWith } from './milling.ts';

const SCANNER = '198.18.1.9';
const millOf = (flows, source) => new FrameMill({ source, flows, payload: 'rtp' });
const flowsFrom = (core, source) =>
  core.observer.watches().filter(({ flow }) => flow.source === source).length;

test.each([
  ['a million flows of one packet', { repeats: 1, atOnce: 1 }, 100_000],
  ['flows of three packets in a row', { repeats: 3, atOnce: 1 }, 30_000],
  ['flows that last 4 s', { repeats: 5, atOnce: 25_000 }, 25_000],
])('a flood of %s takes little room, and a real flow still gets in', (_title, options, rate) => {
  const { core, second } = agentWith({});
  const [scan, early, late] = [
    new Scan(SCANNER, options),
    millOf(5, '198.18.1.1'),
    millOf(5, '198.18.1.2'),
  ];
  second([early, 100]);
  for (let at = 0; at < 10; at++) second([early, 100], [scan, rate], [late, at < 2 ? 0 : 100]);
  expect(flowsFrom(core, SCANNER)).toBeLessThan(2000);
  expect([flowsFrom(core, '198.18.1.1'), flowsFrom(core, '198.18.1.2')]).toEqual([5, 5]);
  expect(core.warnings.current).toMatchObject([{ code: 'too-many-flows' }]);

  for (let at = 0; at < 30; at++) second([early, 100], [late, 100]);
  expect(core.observer.watches()).toHaveLength(10);
});

test('a scan that is too slow to be a flood does not add up', () => {
  const { core, second } = agentWith({});
  const scan = new Scan(SCANNER, { repeats: 1, atOnce: 1 });
  for (let at = 0; at < 180; at++) second([scan, 20]);
  expect(flowsFrom(core, SCANNER)).toBeLessThan(2000);
});

test('a flood that a rule ignores takes no room, and gives no warning', () => {
  const { core, second } = agentWith({
    rules: rulesOf({ group: 'all', source: SCANNER, watch: false }),
  });
  second([new Scan(SCANNER, { repeats: 1, atOnce: 1 }), 50_000]);
  expect([core.observer.watches(), core.warnings.current]).toEqual([[], []]);
});

test.each([
  ['5,000 streams that begin together', 5000, 5000, 8],
  ['1,500 flows that send every 5 s', 1500, 300, 30],
])('%s are no flood', (_title, flows, rate, seconds) => {
  const { core, second } = agentWith({});
  const mill = millOf(flows, '198.18.1.1');
  for (let at = 0; at < seconds; at++) second([mill, rate]);
  expect([core.observer.watches().length, core.warnings.current]).toEqual([flows, []]);
});
