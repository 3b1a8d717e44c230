import { expect, onTestFinished, test } from 'vitest';
import { GROUP, PimLab } from '../../dist/sim/pim/lab.js';
import { eventually, forwards } from './setting.ts';

const FORK = [
  ['src', 'r1'],
  ['r1', 'r2'],
  ['r2', 'a'],
  ['r2', 'b'],
];

test("under FRR a test's joins build the tree in time for its first packet, and a black hole is located", async () => {
  const lab = await PimLab.open(FORK);
  onTestFinished(() => lab.close());
  await lab.startStation();
  for (const name of ['src', 'r2', 'a', 'b']) await lab.startAgent(name, '--allow', 'tests');
  await eventually('the agents', async () => (await lab.ask('agents')).agents.length === 4);
  const hole = await lab.network.lose('r2', 'b', 100);

  const line = `test --from src --to a,b --group ${GROUP} --duration 5s --rate 10 --json`;
  const { results, incidents } = JSON.parse(await lab.hpmm(undefined, ...line.split(' ')).result());
  expect(results).toMatchObject([
    { to: 'a', state: 'pass', sent: 50, received: 50, hops: 2 },
    { to: 'b', state: 'fail', received: 0, lost: await hole.mend() },
  ]);
  expect(incidents).toMatchObject([
    { kind: 'outage', location: { type: 'link', upstream: 'r2', downstream: ['b'] } },
  ]);
  await eventually('the prune', async () => !(await forwards(lab, 'r1', 'r2')));
  expect(await lab.incidents()).toHaveLength(1);
});
