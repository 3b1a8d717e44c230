import { expect, test } from 'vitest';
import { expectRefusal, hpmm } from '../cli/hpmm.ts';
import { saved } from '../made/files.ts';
import { crowd, unreachables } from '../made/unreachables.ts';
import { scratchFile } from '../scratch.ts';
import { liveStation, running, soon } from '../station/setting.ts';
import { IS_THOROUGH } from '../thorough.ts';
import { partition, statusWith, stormAt } from '../unreachables/setting.ts';
import { inspect, seen, visit } from './browser.ts';

const TABLE = '198.18.4.0/24 64504 <b>Campus</b>\n203.0.113.0/24 64513\n198.18.0.0/16 64500';
const storm = () => saved({ edge: unreachables(400, 5, crowd) });

test('analyze prints the groups, and refuses a bad table', () => {
  const { stdout } = hpmm(['analyze', ...storm(), '--as-table', scratchFile('table', TABLE)]);
  expect(stdout).toMatch(
    /198.18.2.1 +AS64500 +400 +network 400 +198.18.1.0\/24 +AS64500 +203.0.113.0\/24 +AS64513\n/,
  );
  expect(stdout).toContain('  Unreachable, by AS: AS64513 (400)\n  Cut off: 198.18.1.0/24 (400)');
  expectRefusal(hpmm(['analyze', ...storm(), '--as-table', storm()[0]]), 1, /neither text nor/);
});

test.runIf(IS_THOROUGH)(
  'a partition shows the storm at its place, in the terminal and on its page',
  async () => {
    const { url, tell, report } = await liveStation(['--as-table', scratchFile('table', TABLE)]);
    await tell(statusWith('r2'));
    await tell(statusWith('r1', stormAt('r1', '198.18.1.2', '198.18.4.0/24')));
    await report(partition());
    await soon(
      async () => (await (await fetch(`${url}/api/v1/incidents`)).json()).incidents[0].warnings,
    );
    expect(hpmm(['incidents', '--url', url]).stdout).toContain(
      'Warning with the partition at link r1 → r2: unreachable-storm\n  Router r1 (198.18.1.2) in AS64500 cannot reach 198.18.4.0/24 (AS64504).',
    );
    const page = await visit(`${url}/#/incidents/${partition().incident.id}`);
    await page.getByText('Who is cut off from what').click();
    await seen(page, 'AS64504 <b>Campus</b>');
    await inspect(page, 'partition-storm');
  },
);

test.runIf(IS_THOROUGH)('analyze --serve shows a storm with its systems', async () => {
  const options = ['--as-table', scratchFile('table', TABLE), '--serve', '--http', '127.0.0.1:0'];
  const { match: url } = await running(['analyze', ...storm(), ...options], /(http:\S+)\s/);
  const page = await visit(`${url}#/warnings`);
  await page.getByText('Who is cut off from what').click();
  await page.getByRole('cell', { name: 'AS64513' }).waitFor();
});
