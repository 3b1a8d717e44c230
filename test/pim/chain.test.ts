import { expect, onTestFinished, test } from 'vitest';
import { expectLossLocated, expectTree, forwards, staffedLab } from './setting.ts';

const CHAIN = [
  ['src', 'r1'],
  ['r1', 'r2'],
  ['r2', 'h'],
];

test('under FRR a join builds the tree, and loss is located with the exact count', async () => {
  const lab = await staffedLab(CHAIN, ['r1', 'r2', 'h']);
  onTestFinished(() => lab.close());
  expect(await forwards(lab, 'r1', 'r2')).toBe(false);
  await lab.join('h');
  await expectTree(lab, { r1: null, r2: 'r1', h: 'r2' });
  await expectLossLocated(lab, 'r1', 'r2', ['h', 'r2']);
  expect(await lab.incidents()).toHaveLength(1);
});
