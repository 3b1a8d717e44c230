import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { link } from '../protocol/story.ts';
import { IS_THOROUGH } from '../thorough.ts';
import {
  eventually,
  expectLocated,
  incidentsOnce,
  openLab,
  opened,
  PAIR,
  staffedLab,
  treesFormed,
} from './setting.ts';

const CHAIN = { src: ['r'], r: ['h'] };

/** A fault that is made afterwards shows that all from before has been judged. */
async function expectNoBlame(lab, flows) {
  await treesFormed(lab, flows);
  const ofFlows = (all) => all.filter(({ kind }) => kind !== 'agent-down');
  expect(ofFlows(await lab.incidents())).toEqual([]);
  await lab.network.inject({ kind: 'duplicates', percent: 1, at: link('h') });
  const all = await incidentsOnce(lab, 'the duplicates', (found) => ofFlows(found).length > 0);
  expect(ofFlows(all)).toMatchObject([{ kind: 'duplicates', affected: ['h'] }]);
}

test.runIf(IS_THOROUGH)(
  'an agent that is frozen for 15 s on a saturated host, and whose ring overflows, blames no link',
  async () => {
    const lab = await staffedLab(CHAIN);
    await lab.flood({ flows: 10, payload: 'mpegts', packetsPerSecond: 5000, seconds: 140 });
    await treesFormed(lab, 10);
    const hogs = Array.from({ length: 4 * availableParallelism() }, () =>
      lab.network.spawn(undefined, ['timeout', '25', 'sh', '-c', 'while :; do :; done']),
    );
    lab.agents.r.signal('SIGSTOP');
    await sleep(15_000);
    lab.agents.r.signal('SIGCONT');
    await lab.agents.r.logged(/capture-overload/);
    await Promise.all(hogs.map((hog) => hog.ended()));
    await expectNoBlame(lab, 10);
  },
);

test('on full disks monitoring goes on, also through a restart, and all is written once there is room', async () => {
  const lab = await openLab(PAIR);
  const sh = (script) => lab.network.run(undefined, ['sh', '-c', script]);
  await sh('for each in station src; do mkdir $each; mount -t tmpfs -o size=32m tmpfs $each; done');
  const [station, { src }] = await Promise.all([lab.startStation(), lab.startAgents()]);
  await lab.stream();
  await treesFormed(lab, 1);
  await sh('for each in station src; do cat /dev/zero >$each/filler; done; true');
  const failing = async () =>
    (await lab.ask('warnings')).warnings
      .filter(({ code }) => code === 'store-failing')
      .map(({ agent }) => agent);

  await expectLocated(lab, [{ kind: 'loss', percent: 10, at: link('h') }], {
    lastsUntil: async () => (await failing()).join() === 'station,src',
  });
  const incidents = await lab.incidents();

  // What the station held in memory is lost with it, so the agent has to send it again.
  await station.stop('SIGKILL');
  const second = await lab.startStation();
  await expect.poll(() => lab.incidents(), { timeout: 30_000 }).toEqual(incidents);
  await sh('rm station/filler src/filler');
  await eventually('the disks', async () => (await failing()).length === 0);
  await Promise.all([second.stop('SIGKILL'), src.stop('SIGKILL')]);
  expect(
    JSON.parse(await lab.hpmm(undefined, 'replay', 'src', '--json').result()).incidents,
  ).toEqual(incidents);
  await lab.startStation();
  expect(await opened(lab)).toEqual(incidents);
  expect(existsSync(lab.sandbox.outsidePath('src/db.trial'))).toBe(false);
});
