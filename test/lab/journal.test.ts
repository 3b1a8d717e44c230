import { expect, test } from 'vitest';
import { link } from '../protocol/story.ts';
import { IS_THOROUGH } from '../thorough.ts';
import { eventually, incidentsOnce, staffedLab, treesFormed } from './setting.ts';

const identityOf = (job) => /identity (\w+)/.exec(job.stderr)[1];

test.runIf(IS_THOROUGH)(
  'an incident that the station missed outlives its reporter, and arrives once',
  async () => {
    const lab = await staffedLab();
    await lab.stream();
    await treesFormed(lab, 1);
    await lab.station.stop('SIGKILL');

    const fault = await lab.network.inject({ kind: 'loss', percent: 10, at: link('r2') });
    await lab.agents.r1.logged(/incident \w+ open/);
    const lost = await fault.mend();
    const replay = async () =>
      JSON.parse(await lab.hpmm(undefined, 'replay', 'r1', 'r2', '--json').result()).incidents;
    await eventually('the journal', async () => (await replay())[0]?.state === 'cleared');
    await lab.agents.r1.stop('SIGKILL');

    const journalled = await replay();
    expect(journalled).toMatchObject([
      {
        kind: 'loss',
        state: 'cleared',
        location: { upstream: 'r1', downstream: ['r2'] },
        packets: { lost },
      },
    ]);

    const [station, r1] = await Promise.all([lab.startStation(), lab.startAgent('r1')]);
    // On a slow machine the reporter is away for long enough to be missed, and rightly.
    const others = (incidents) =>
      incidents.filter(({ kind, affected }) => kind !== 'agent-down' || affected.join() !== 'r1');
    const arrived = await incidentsOnce(
      lab,
      'the replay',
      (all) => others(all)[0]?.state === 'cleared',
    );
    expect(others(arrived)).toEqual(journalled);
    expect([station, r1].map(identityOf)).toEqual([lab.station, lab.agents.r1].map(identityOf));

    await treesFormed(lab, 1);
    await station.stop('SIGKILL');
    await lab.startStation();
    expect(others(await lab.incidents())).toEqual(journalled);
  },
);
