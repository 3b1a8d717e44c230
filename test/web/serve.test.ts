import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Logbook } from '../../src/agent/logbook.ts';
import { Journal } from '../../src/report/journal.ts';
import { saved } from '../made/files.ts';
import { routed, some, stream, without } from '../made/traffic.ts';
import { link, settled, suffer } from '../protocol/story.ts';
import { scratchFolder } from '../scratch.ts';
import { running } from '../station/setting.ts';
import { heading, inspect, seen, shaded, visit } from './browser.ts';

const SERVE = ['--serve', '--http', '127.0.0.1:0'];
const LINK = /(http:\S+)\s/;

test('analyze --serve shows captures, and any moment of them', async () => {
  const sent = stream({ seconds: 30, rate: 200 });
  const files = saved({
    core: sent,
    'edge, 2nd floor': routed(without(sent, some(137, 2000, 3000))),
  });
  const { match: url, stop } = await running(['analyze', ...files, ...SERVE], LINK);
  const page = await visit(url);
  await heading(page, 'No open incidents at the end');
  await page.getByRole('link', { name: /^The segment from core to edge, 2nd floor lost/ }).click();
  await seen(page, '137 lost at this place alone');
  await page.getByRole('link', { name: 'Loss on the link to edge, 2nd floor' }).waitFor();
  await inspect(page, 'captures-incident');
  await page.getByRole('link', { name: 'Captures' }).click();
  await page.getByRole('cell', { name: '137', exact: true }).waitFor();
  expect(await stop()).toBe(0);
});

test("replay --serve draws the tree from agents' folders", async () => {
  const network = settled();
  const beforeMs = network.nowMs;
  suffer(network, [{ kind: 'outage', at: link('r3') }]);
  const folders = [];
  for (const { name } of network.plan.nodes) {
    const { core, journal: reports } = network.host(name);
    const journal = await Journal.open((folders[folders.length] = scratchFolder()), 0);
    await journal.append(reports);
    await (
      await Logbook.open(journal.database)
    ).note(core.contact(), core.standing().flows, beforeMs);
    await journal.close();
  }
  const page = await visit((await running(['replay', ...folders, ...SERVE], LINK)).match);
  await heading(page, 'No open incidents at the end');
  await page.locator('[data-node=h4]').waitFor();
  await page.getByRole('slider').press('Home');
  await seen(page, 'As it was at');
  await page.goto(page.url().replace(/at=[^&]+/, `at=${new Date(beforeMs + 4000).toISOString()}`));
  await page.getByRole('link', { name: 'Outage on the link to r3' }).waitFor();
  expect(await shaded(page)).toEqual(['r3', 'h2', 'h3']);
  await inspect(page, 'journals-past');
});

test('where namespaces cannot be had, the demo runs on the simulator and says so', async () => {
  // This unshare fails as it does for a user who may not make them.
  const bin = scratchFolder();
  symlinkSync('/bin/false', join(bin, 'unshare'));
  const demo = await running(['demo', ...SERVE], LINK, {
    env: { PATH: `${bin}:${process.env.PATH}` },
  });
  expect(demo.output()).toMatch(/may not make network namespaces.*runs on the simulator/s);
  const page = await visit(demo.match);
  await seen(page, 'on the simulator');
  await page.getByLabel('Fault').selectOption('A cut cable');
  await page.getByLabel('Link', { exact: true }).selectOption('r1 → r3');
  await page.getByRole('button', { name: 'Break it' }).click();
  await heading(page, 'The network is cut at the link from r1 to r3.');
});
