import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { IS_THOROUGH } from '../thorough.ts';
import { staffedLab, treesFormed } from './setting.ts';

test.runIf(IS_THOROUGH)(
  'a poll runs down a real tree, and counts what the kernel has dropped',
  async () => {
    const lab = await staffedLab({ src: ['r1'], r1: ['r2', 'a'], r2: ['b'] });
    await lab.stream({ packetsPerSecond: 100 });
    await treesFormed(lab, 1);
    const poll = (...args) => lab.hpmm(undefined, 'poll', '--loss', '5%', ...args).result();
    expect(await poll('--window', '1s')).toMatch(/^0 of 5 agents lost .*; 5 did not\.$/m);

    const polling = lab.hpmm(
      undefined,
      'poll',
      '--loss',
      '5%',
      '--flow',
      '239.1.1.1:5004',
      '--window',
      '10s',
      '--json',
    );
    await polling.logged(/Asking/);
    // The fault has to lie inside every agent's window, which opens a keep-alive after its parent's.
    await sleep(4000);
    const fault = await lab.network.inject({
      kind: 'loss',
      percent: 50,
      at: { type: 'link', node: 'r2' },
    });
    await sleep(2500);
    const lost = await fault.mend();
    expect(JSON.parse(await polling.result()).poll).toMatchObject({
      over: [{ lost }, { lost }],
      within: 3,
      unknown: [],
      rounds: [{ probability: 1, answers: 2 }],
    });

    await lab.network.inject({ kind: 'loss', percent: 30, at: { type: 'link', node: 'a' } });
    const text = await poll('--group', '239.1.1.1', '--window', '2s');
    console.log(text);
    expect(text).toMatch(/^a +\d+% /m);
  },
);
