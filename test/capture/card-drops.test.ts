import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CardDrops } from '../../src/capture/card-drops.ts';
import { scratchFolder } from '../scratch.ts';

test("a card's own overflow is counted once, and another namespace's card not at all", () => {
  const folder = scratchFolder();
  const write = (file, value) => writeFileSync(join(folder, 'eth0', file), `${value}\n`);
  mkdirSync(join(folder, 'eth0/statistics'), { recursive: true });
  write('ifindex', 2);
  write('statistics/rx_missed_errors', 100);
  const [ours, foreign] = [2, 7].map((index) => new CardDrops({ name: 'eth0', index }, folder));
  write('statistics/rx_missed_errors', 130);
  expect([ours.take(), ours.take(), foreign.take()]).toEqual([30, 0, 0]);
});
