import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { NINE_NODES, Plan } from '../../sim/topology.ts';
import { dotOf } from '../../src/station/map/dot.ts';
import { excerptView } from '../../src/station/map/view.ts';
import { expectRefusal, hpmm } from '../cli/hpmm.ts';
import { randomPlan, statusAt } from '../map/field.ts';
import { HOSTILE, LIVE, liveStation, reportWith, station } from './setting.ts';

/** The lines of text that Graphviz would draw. */
function drawnBy(dot) {
  const { objects, edges = [] } = JSON.parse(execFileSync('dot', ['-Tjson'], { input: dot }));
  const linesOf = ({ _ldraw_ = [] }) => _ldraw_.flatMap(({ text }) => text ?? []);
  return { nodes: objects.map(linesOf), edges: edges.map(linesOf) };
}

test('hpmm map prints tables, JSON and DOT', async () => {
  const { url, tell } = await liveStation();
  const plan = new Plan({ src: [['r1', 'h1']], r1: ['h2'] });
  await tell(statusAt(plan.node('h2'), { pimRouters: undefined }));
  const map = (...options) => hpmm(['map', '--url', url, ...options]);
  expect(map().stdout).toMatch(
    /^1 agent, 1 router and 1 source without one, 2 links\.[^]*\n198.18.2.0\/24 +h2, 198.18.2.1 +agent, trace\n[^]*--allow probes/,
  );
  expect(JSON.parse(map('--json').stdout).summary).toMatchObject({ agents: 1, links: 2 });
  expect(drawnBy(map('--format', 'dot').stdout)).toEqual({
    nodes: [['h2', '198.18.2.2'], ['198.18.2.1'], ['198.18.1.1']],
    edges: [['198.18.2.0/24', 'agent, trace'], ['trace']],
  });
  expectRefusal(map('--format', 'png'), 2, /--format.*dot/);
});

test('any name stays text in DOT', async () => {
  const { register, get } = await station();
  const plan = new Plan({ src: [['a', 'b']] });
  for (const node of plan.nodes) register(statusAt(node));
  const map = await get('map');
  const names = [HOSTILE, '\\N &lt; <b> \\', '"]; x -- y [label="'];
  for (const [at, name] of names.entries())
    map.links[0].ends[at].node = Object.assign(map.nodes[at], { id: name, name }).id;
  const { nodes, edges } = drawnBy(dotOf(map));
  expect(nodes.map(([first]) => first)).toEqual([
    '=1+1<img src=x onerror=alert(1)>"]\\\\u{a}\\u{1b}[2J\\u{202e}',
    ...names.slice(1),
    '198.18.1.0/24',
  ]);
  expect(edges).toHaveLength(3);
});

test('the export is a file, with incidents in red', async () => {
  const { register, api, store } = await station();
  for (const node of new Plan(NINE_NODES).nodes) register(statusAt(node));
  await store.accept([reportWith(1, {}, { state: 'open' })], LIVE);
  const { body, headers } = await api.inject('/api/v1/map.dot');
  expect(headers['content-disposition']).toContain('hpmm-map.dot');
  expect(body.split('\n').filter((line) => line.includes('"red"'))).toEqual([
    expect.stringMatching(/"agent:r1" -- "agent:r2" .*loss/),
  ]);
});

test('an excerpt is bounded, and opens the way to an incident, a match and the focus', async () => {
  const { register, get, store } = await station();
  const plan = randomPlan(1, 300);
  for (const node of plan.nodes) register(statusAt(node));
  const [faulty, sought, focused] = plan.nodes.filter(({ name }) => /^h2\d\d/.test(name));
  const location = { upstream: faulty.uplink.link.upper.node.name, downstream: [faulty.name] };
  await store.accept([reportWith(1, { location }, { state: 'open' })], LIVE);
  const query = `limit=20&q=${sought.name.toUpperCase()}&focus=agent:${focused.name}`;
  const { nodes, links, summary, matchCount } = excerptView.parse(
    await get(`map/excerpt?${query}`),
  );
  expect(nodes.length).toBeLessThan(40);
  expect(nodes.map(({ name }) => name)).toEqual(
    expect.arrayContaining([faulty.name, sought.name, focused.name]),
  );
  expect(matchCount).toBe(1);
  expect(links.filter(({ incidents }) => incidents.length > 0)).toHaveLength(1);
  expect(nodes.filter(({ reachedBy }) => reachedBy === null)).toMatchObject([{ name: 'src' }]);
  expect(nodes.reduce((sum, { folded }) => sum + 1 + folded, 0)).toBe(summary.agents);

  const down = plan.nodes.slice(-30).map(({ name }, at) => {
    const location = { type: 'agent', upstream: null, downstream: [name] };
    return reportWith(2 + at, { kind: 'agent-down', location }, { state: 'open' });
  });
  await store.accept(down, LIVE);
  const crowded = await get('map/excerpt');
  const marks = [...crowded.nodes, ...crowded.links].flatMap(({ incidents }) => incidents);
  const folded = crowded.nodes.reduce((sum, { foldedFaults }) => sum + foldedFaults, 0);
  expect([marks.length < 31, marks.length + folded]).toEqual([true, 31]);
});
