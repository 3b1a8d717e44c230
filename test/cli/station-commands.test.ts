import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { reportOf } from '../report/reports.ts';
import { scratchFolder } from '../scratch.ts';
import { liveStation, reportWith, soon } from '../station/setting.ts';
import { expectRefusal, hpmm } from './hpmm.ts';

const { id } = reportOf(1).incident;
const incidentsAt = async (url) =>
  (await (await fetch(`${url}/api/v1/incidents`)).json()).incidents;

test('incidents are filtered, acknowledged, exported, backed up and restored', async () => {
  const { url, report } = await liveStation();
  const run = (...args) => hpmm([...args, '--url', url]);
  await report(reportOf(1, { state: 'open' }), reportWith(2, { kind: 'outage' }));

  expect(run('acknowledge', id, '--by', 'noc').stdout).toMatch(
    /^Acknowledged by noc: The link from r1/,
  );
  expect(run('incidents', '--since', '2h').stdout).toMatch(
    new RegExp(`^START.*\n.* OPEN .* noc +${id}\n$`),
  );
  expect(
    run('incidents', '--csv', '--kind', 'outage', '--until', '2026-01-05 10:00:02').stdout,
  ).toMatch(/^id,.*\r\n0+2,.*\r\n$/);
  expectRefusal(
    run('incidents', '--since', '2026-02-30'),
    2,
    /--since is "2026-02-30"; give a time/,
  );
  expectRefusal(run('acknowledge', 'f'.repeat(16)), 1, /no incident f+ here/);

  const folder = scratchFolder();
  const [file, data] = [join(folder, 'backup'), join(folder, 'restored')];
  expect(run('backup', file).stdout).toMatch(/^Wrote \d+ records/);
  expectRefusal(run('backup', file), 1, /exists; .*--force/);
  expect(readdirSync(folder)).toEqual(['backup']);
  expectRefusal(hpmm(['restore', `${file}.gz`, '--data', data]), 1, /cannot read .*ENOENT/);
  expect(existsSync(data)).toBe(false);
  expect(hpmm(['restore', file, '--data', data]).status).toBe(0);
  const restored = await liveStation([], { data });
  expect(await incidentsAt(restored.url)).toEqual(await incidentsAt(url));

  expect(await restored.stop()).toBe(0);
  const forgetful = await liveStation(['--retention', '1d'], { data });
  await soon(() => /deleted 1 incident/.test(forgetful.output()));
  expect(await incidentsAt(forgetful.url)).toMatchObject([{ id }]);
});

test.each(['90', '30m', 'never'])('--retention %s is refused', (value) => {
  expectRefusal(hpmm(['station', '--retention', value]), 2, /such as 48h or 90d, or forever/);
});
