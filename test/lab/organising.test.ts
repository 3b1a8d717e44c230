import { expect, test } from 'vitest';
import { link } from '../protocol/story.ts';
import { ifThorough } from '../thorough.ts';
import {
  cleared,
  eventually,
  incidentsOnce,
  opened,
  openLab,
  staffedLab,
  treesFormed,
} from './setting.ts';

const nodesOf = async (lab) => (await lab.ask('trees')).trees[0]?.nodes ?? [];

test.for([['an agent', ['src'], 'src'], ...ifThorough(['no agent', [], null])])(
  'with agents only at receivers and %s at the source, a shared link is one incident',
  async ([, atSource, upstream], { annotate }) => {
    const lab = await openLab({ src: ['r1'], r1: ['r2', 'd'], r2: ['r3'], r3: ['a', 'b', 'c'] });
    const agents = [...atSource, 'a', 'b', 'c', 'd'];
    await Promise.all([lab.startStation(), ...agents.map((name) => lab.startAgent(name))]);
    await lab.stream({ payload: 'random' });
    await eventually('a tree with every path', async () => {
      const nodes = await nodesOf(lab);
      const isPlaced = ({ evidence, path }) =>
        evidence !== 'seeking' && path.at(-1) === lab.sender.source && !path.includes(null);
      return nodes.length === agents.length && nodes.every(isPlaced);
    });

    const fault = await lab.network.inject({ kind: 'loss', percent: 5, at: link('r2') });
    const startMs = performance.now();
    await opened(lab);
    await annotate(`reported after ${Math.round(performance.now() - startMs)} ms`);
    await incidentsOnce(lab, 'enough loss', ([{ packets }]) => packets.lost >= 15);
    const lost = await fault.mend();
    expect(await cleared(lab)).toMatchObject([
      {
        kind: 'loss',
        // The links into r2 and into r3 lead to the same receivers, so nothing can tell them apart.
        location: { type: 'segment', upstream, hops: ['198.18.2.1', '198.18.3.1'] },
        affected: ['a', 'b', 'c'],
        packets: { lost },
        estimated: false,
      },
    ]);
  },
);

test('a killed agent is one agent-down, and a cut link one partition', async ({ annotate }) => {
  const lab = await staffedLab({ src: ['r1'], r1: ['r2', 'r3'], r2: ['h1', 'h2'], r3: ['h3'] });
  await lab.stream();
  await treesFormed(lab, 1);

  const killedMs = performance.now();
  await lab.agents.r2.stop('SIGKILL');
  const down = { kind: 'agent-down', location: { type: 'agent', downstream: ['r2'] } };
  expect(await opened(lab)).toMatchObject([down]);
  const downMs = performance.now() - killedMs;
  await eventually('adoption', async () =>
    (await nodesOf(lab)).every(
      ({ agent, parent }) => !['h1', 'h2'].includes(agent) || parent === 'r1',
    ),
  );
  const adoptedMs = performance.now() - killedMs;

  const cut = await lab.network.cut('r3');
  const cutMs = performance.now();
  const partition = {
    kind: 'partition',
    location: { type: 'link', upstream: 'r1', downstream: ['r3'] },
    affected: ['h3', 'r3'],
  };
  expect(await opened(lab, 2)).toMatchObject([partition, down]);
  const partitionMs = performance.now() - cutMs;
  await lab.agents.r3.logged(/open: partition/);
  const lost = await cut.mend();
  const [{ id }] = await lab.incidents();
  await eventually("both sides' last reports", async () => {
    const { evidence } = await lab.ask(`incidents/${id}`);
    return evidence.filter(({ incident }) => incident.state === 'cleared').length === 2;
  });
  const both = [{ ...partition, state: 'cleared', packets: { lost } }, down];
  expect(await lab.incidents()).toMatchObject(both);
  const replayed = await lab.hpmm(undefined, 'replay', 'r1', 'r3', '--json').result();
  expect(JSON.parse(replayed).incidents).toMatchObject(both);

  const [a, b, c] = [downMs, adoptedMs, partitionMs].map(Math.round);
  await annotate(`agent-down after ${a} ms, adoption after ${b} ms, partition after ${c} ms`);
  expect(downMs).toBeLessThan(5000);
  expect(adoptedMs).toBeLessThan(10_000);
  expect(partitionMs).toBeLessThan(5000);
});
