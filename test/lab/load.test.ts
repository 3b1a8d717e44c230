import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { link } from '../protocol/story.ts';
import { IS_THOROUGH } from '../thorough.ts';
import { eventually, expectLocated, opened, PAIR, staffedLab, treesFormed } from './setting.ts';

test('with --workers, loss in fast and in random flows is what the kernel counted', async () => {
  const lab = await staffedLab({ src: ['r'], r: ['h'] }, '--workers', '2');
  await lab.flood({ flows: 8, payload: 'rtp', packetsPerSecond: 4000, seconds: 120 });
  await lab.stream({ groups: ['239.2.0.1', '239.2.0.2'], payload: 'random' });
  await treesFormed(lab, 10);
  await lab.network.setInterface('h', 'eth0', 'down');
  await lab.agents.h.logged(/not tapping eth0/);
  await lab.network.setInterface('h', 'eth0', 'up');
  await lab.agents.h.logged(/not tapping eth0[^]* tapping eth0/);
  await treesFormed(lab, 10);
  await expectLocated(lab, [{ kind: 'loss', percent: 2, at: link('r') }]);
  expect((await lab.agents.h.stop()).status).toBe(0);
});

const OPTIONS = IS_THOROUGH ? ['', '--workers 2'] : [''];

test.each(OPTIONS)(
  'an agent that cannot keep up watches fewer flows, and blames nobody %s',
  async (options) => {
    const lab = await staffedLab(PAIR, ...options.split(' ').filter(Boolean));
    await lab.flood({
      flows: 100,
      payload: 'mpegts',
      packetsPerSecond: options ? 80_000 : 40_000,
      seconds: 120,
    });
    await treesFormed(lab, 100);
    const { h } = lab.agents;
    // It gets a quarter of the time, in spells too far apart for its ring.
    await eventually('the fall back', async () => {
      h.signal('SIGSTOP');
      await sleep(1000);
      h.signal('SIGCONT');
      await sleep(300);
      return h.stderr.includes('watching-fewer-flows');
    });
    await eventually('the warning at the station', async () =>
      (await lab.ask('warnings')).warnings.some(({ text }) => /watches 12 of 100 flows/.test(text)),
    );
    expect(await lab.incidents()).toEqual([]);

    await lab.network.inject({ kind: 'loss', percent: 1, at: link('h') });
    expect(await opened(lab)).toMatchObject([
      { kind: 'loss', location: { type: 'link', upstream: 'src', downstream: ['h'] } },
    ]);
  },
);
