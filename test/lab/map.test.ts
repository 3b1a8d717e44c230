import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tshark } from '../made/files.ts';
import { expectMrinfoAsTshark } from '../map/as-tshark.ts';
import { isRouter, neighboursOf, shapeOfMap, shapeOfPlan, surveyorsIn } from '../map/truth.ts';
import { IS_THOROUGH } from '../thorough.ts';
import { eventually, openLab } from './setting.ts';

const ROUTER = ['python3', join(import.meta.dirname, 'mrinfo-router.py')];
const PROBES = ['--allow', 'probes'];
const PATIENT = { timeout: 60_000, interval: 200 };

/** r2 is on a LAN and branches. No agent is on the way to r4 and r5, so only mrinfo finds them. */
const WITH_SIDE_ARM = {
  src: ['r1'],
  r1: [['r2', 'h1']],
  r2: ['h2', 'r3', 'r4'],
  r3: ['h3'],
  r4: ['r5'],
};

function startRouters(lab, nodes = lab.plan.nodes.filter(isRouter)) {
  const start = (node) => {
    const interfaces = neighboursOf(node, (other) => nodes.includes(other));
    return lab.network
      .spawn(node.name, [...ROUTER, JSON.stringify(interfaces)])
      .logged(/answering/);
  };
  return Promise.all(nodes.map(start));
}

async function startAgents(lab, optionsByName) {
  const starting = Object.entries(optionsByName).map(async ([name, options]) => [
    name,
    await lab.startAgent(name, ...options),
  ]);
  return Object.fromEntries(await Promise.all(starting));
}

const expectTrueMap = (lab) =>
  expect
    .poll(async () => shapeOfMap(await lab.ask('map'), lab.plan), PATIENT)
    .toEqual(shapeOfPlan(lab.plan));
const expectSurveyors = (lab, wanted) =>
  expect.poll(async () => surveyorsIn(await lab.ask('map'), lab.plan), PATIENT).toEqual(wanted);
const tap = (lab, link, filter) =>
  lab.network
    .spawn(
      undefined,
      `tcpdump -Z root --immediate-mode -i ${link} -w map.pcap ${filter}`.split(' '),
    )
    .logged(/listening/);

test.runIf(IS_THOROUGH)(
  'the map is the lab, and is whole again after a surveyor is killed',
  async () => {
    const lab = await openLab(WITH_SIDE_ARM);
    const routers = lab.plan.nodes.filter(({ name }) => name.startsWith('r'));
    const [tcpdump] = await Promise.all([
      tap(lab, 'link3', 'igmp[0]=0x13'),
      lab.startStation(),
      startRouters(lab, routers),
    ]);
    const agents = await startAgents(lab, { r1: [], r3: [], h1: [], h2: PROBES, h3: PROBES });
    await lab.stream({ packetsPerSecond: 20 });
    await expectTrueMap(lab);
    await expectSurveyors(lab, { r2: 'h2', r4: 'h2', r5: 'h2' });
    await eventually('h2 in the tree', async () =>
      (await lab.ask('trees')).trees[0]?.nodes.some(
        ({ agent, parent }) => agent === 'h2' && parent,
      ),
    );

    await agents.h2.stop('SIGKILL');
    const killedMs = Date.now();
    await expectSurveyors(lab, { r2: 'h3', r4: 'h3', r5: 'h3' });
    await eventually('new answers', async () =>
      (await lab.ask('map')).nodes.every(
        ({ type, answered }) => type !== 'router' || Date.parse(answered) > killedMs,
      ),
    );
    console.log(`all routers had answered their new surveyor after ${Date.now() - killedMs} ms`);
    await expectTrueMap(lab);

    const dot = await lab.hpmm(undefined, 'map', '--format', 'dot').result();
    expect(spawnSync('dot', ['-Tsvg'], { input: dot, encoding: 'utf8' })).toMatchObject({
      status: 0,
      stderr: '',
      stdout: expect.stringContaining('h2 (down)'),
    });
    await tcpdump.stop();
    const messages = await expectMrinfoAsTshark(lab.sandbox.outsidePath('map.pcap'));
    expect(new Set(messages.map(({ type }) => type))).toEqual(new Set(['ask', 'neighbours']));
  },
);

test.runIf(IS_THOROUGH).each([4, 6])(
  'over IPv%i, traces and probes make the map where no router answers mrinfo',
  async (family) => {
    const lab = await openLab({ src: ['r1'], r1: ['h1', 'r2'], r2: ['h2', 'h3'] }, family);
    await lab.startStation();
    await startAgents(lab, { src: [], h1: PROBES, h2: PROBES, h3: [] });
    await lab.stream({ packetsPerSecond: 20, groups: [family === 4 ? '239.1.1.1' : 'ff1e::1'] });
    await expectTrueMap(lab);
  },
);

test.runIf(IS_THOROUGH)(
  'only an agent that may probe a router sends anything for the map',
  async () => {
    const lab = await openLab({ src: [['r1', 'a', 'b', 'c', 'd']], r1: ['h'] });
    const [tcpdump] = await Promise.all([
      tap(lab, 'link1', 'igmp[0]=0x13 or udp port 33434'),
      lab.startStation(),
      startRouters(lab),
    ]);
    const own = (name) => lab.plan.uplinkOf(name).address.replace('/24', '/32');
    await startAgents(lab, {
      a: [],
      b: [...PROBES, '--no-trace'],
      c: [...PROBES, '--probe-prefix', '203.0.113.0/24'],
      d: [...PROBES, '--inside', own('d'), '--probe-prefix', '198.18.0.0/16'],
    });
    await lab.startAgent('h', ...PROBES);
    await expectSurveyors(lab, { r1: 'h' });
    expect((await lab.ask('map')).summary.surveyors).toBe(3);
    await tcpdump.stop();
    expect(tshark(lab.sandbox.outsidePath('map.pcap'), ['ip.src'])).toEqual([]);
  },
);
