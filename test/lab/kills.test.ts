import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Chance } from '../../sim/virtual/chance.ts';
import { timelineOf } from '../../src/report/merge.ts';
import { replay } from '../../src/report/replay.ts';
import { openDatabase } from '../../src/system/data-folder.ts';
import { under } from '../../src/system/database.ts';
import { link } from '../protocol/story.ts';
import { scratchFolder } from '../scratch.ts';
import { eventually, staffedLab, treesFormed } from './setting.ts';

/** KILLS=200 is the full run. */
const KILLS = Number(process.env.KILLS ?? 6);
const AGENTS = ['src', 'r', 'h'];
const nameOf = ({ incident, revision }) => `${incident.id} ${revision}`;

test(
  'over SIGKILLs at random moments, each journalled report reaches the station once',
  async () => {
    const lab = await staffedLab({ src: ['r'], r: ['h'] });
    await lab.stream();
    await treesFormed(lab, 1);
    const faults = await Promise.all([
      lab.network.inject({ kind: 'loss', percent: 5, at: link('r') }),
      lab.network.inject({ kind: 'duplicates', percent: 5, at: link('h') }),
    ]);

    const chance = new Chance(Number(process.env.SEED ?? 1));
    const jobs = { station: lab.station, ...lab.agents };
    const logs = [];
    for (let kill = 0; kill < KILLS; kill++) {
      await sleep(chance.between(0, 2500));
      const name = chance.pick(['station', 'station', ...AGENTS]);
      logs.push((await jobs[name].stop('SIGKILL')).stderr);
      // The next blow may come while it starts.
      const own = name === 'station' ? [] : ['--name', name, '--station', lab.network.stationHost];
      const role = name === 'station' ? name : 'agent';
      jobs[name] = lab.hpmm(own[1], role, '--key-file', 'hpmm.key', '--data', name, ...own);
    }
    await jobs.station.logged(/its API is at/);
    await Promise.all(faults.map((fault) => fault.mend()));

    const journalled = () => replay(AGENTS.map((name) => lab.sandbox.outsidePath(name)));
    await eventually(
      'the station to agree with the journals',
      async () => {
        await sleep(1000);
        const { incidents } = await journalled();
        const listed = JSON.parse(
          await lab.sandbox.get('http://127.0.0.1:7680/api/v1/incidents?limit=1000'),
        );
        return (
          incidents.every(({ state }) => state === 'cleared') &&
          JSON.stringify(listed.incidents) === JSON.stringify(incidents)
        );
      },
      60_000,
    );
    const { reports, damagedRecords } = await journalled();
    logs.push((await jobs.station.stop()).stderr);

    const copy = scratchFolder();
    cpSync(lab.sandbox.outsidePath('station'), copy, { recursive: true });
    const database = await openDatabase(join(copy, 'db'));
    const [stored, receipts] = await Promise.all(
      ['revision/', 'receipt/'].map((prefix) => database.values(under(prefix)).all()),
    );
    await database.close();
    if (process.env.KILLS)
      console.log(
        reports.length,
        'reports of',
        timelineOf(reports).map(
          ({ kind, location, packets }) =>
            `${kind} ${location.type} ${location.upstream}>${location.downstream} ${packets.lost}`,
        ),
      );

    expect(reports.length).toBeGreaterThan(KILLS / 2);
    expect(stored.map(nameOf).sort()).toEqual(reports.map(nameOf).sort());
    expect(receipts.reduce((sum, receipt) => sum + receipt.reports, 0)).toBe(reports.length);
    expect(damagedRecords).toBe(0);
    expect(logs.join()).not.toMatch(/store-damaged|foreign-report|name-taken/);
  },
  120_000 + 3000 * KILLS,
);
