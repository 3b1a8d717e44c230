import { writeFile } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { link } from '../protocol/story.ts';
import { eventually, opened, openLab, PAIR, treesFormed } from './setting.ts';

const RULES = `groups:
  - { group: 239.1.1.1, name: News }
  - { group: 239.1.1.2, watch: false }
`;

test('in a flood, flows are watched by the rules, a new one is taken on, and loss is located', async () => {
  const lab = await openLab(PAIR);
  await writeFile(lab.sandbox.outsidePath('hpmm.yaml'), RULES);
  await Promise.all([
    lab.startStation(),
    lab.startAgent('src', '--config', 'hpmm.yaml'),
    lab.startAgent('h', '--config', 'hpmm.yaml', '--workers', '2'),
  ]);
  await lab.stream({ groups: ['239.1.1.1', '239.1.1.2'] });
  await treesFormed(lab, 1);

  const scan = { repeats: 2, atOnce: 1 };
  await lab.flood({ flows: 1, payload: 'random', scan, packetsPerSecond: 40_000, seconds: 50 });
  await eventually('both warnings', async () => {
    const { warnings } = await lab.ask('warnings');
    return warnings.filter(({ code }) => code === 'too-many-flows').length === 2;
  });
  await lab.stream({ groups: ['239.1.1.3'] });
  const flows = await eventually('the new flow at both agents', async () => {
    const { flows } = await lab.ask('flows');
    return flows.some(({ group, agents }) => group === '239.1.1.3' && agents === 2) && flows;
  });
  expect(flows.filter(({ group }) => group.startsWith('239.1.'))).toMatchObject([
    { group: '239.1.1.1', name: 'News' },
    { group: '239.1.1.3' },
  ]);
  expect(flows.length).toBeLessThan(5000);
  expect(await lab.incidents()).toEqual([]);

  await lab.network.inject({ kind: 'loss', percent: 5, at: link('h') });
  expect(await opened(lab)).toMatchObject([
    { kind: 'loss', location: { type: 'link', upstream: 'src', downstream: ['h'] } },
  ]);
});
