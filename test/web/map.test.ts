import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { Plan } from '../../sim/topology.ts';
import { createApi } from '../../dist/src/station/api.js';
import { Field, randomPlan } from '../map/field.ts';
import { isRouter } from '../map/truth.ts';
import { LIVE, reportWith, storeIn } from '../station/setting.ts';
import { IS_THOROUGH } from '../thorough.ts';
import { heading, inspect, seen, visit } from './browser.ts';

async function mapPageOf(field, ...reports) {
  const store = await storeIn();
  await store.accept(reports, LIVE);
  const { directory, cartographer } = field;
  const api = createApi(store, directory, { now: () => field.nowMs }, { cartographer });
  onTestFinished(() => api.close());
  return visit(`${await api.listen({ host: '127.0.0.1', port: 0 })}/#/map`);
}

const lossAbove = ({ name, uplink }) =>
  reportWith(
    1,
    {
      location: {
        upstream: null,
        downstream: [name],
        hops: [uplink.link.upper.address.split('/')[0]],
      },
    },
    { state: 'open' },
  );

test('the map marks an incident, is walked by keyboard, and exports', async () => {
  const topology = {
    src: ['r1'],
    r1: ['r2', 'r3'],
    r2: [['h1', 'h2', 'r4']],
    r3: ['h3'],
    r4: ['h4'],
  };
  const field = new Field(new Plan(topology, 4, { r3: 'r2' }));
  for (const name of ['src', 'r1', 'h1', 'h2', 'h3', 'h4']) field.start(name);
  await field.run(20);
  const page = await mapPageOf(field, lossAbove(field.plan.node('h3')));
  await seen(page, '6 agents, 3 routers without one, 7 links.');
  await page.getByRole('link', { name: 'Loss' }).waitFor();
  await page.getByRole('link', { name: /^src/ }).focus();
  for (const key of ['ArrowRight', 'ArrowRight', 'ArrowUp', 'Enter'])
    await page.keyboard.press(key);
  await heading(page, '198.18.2.2');
  await seen(page, /Surveyed by r1\. It last answered mrinfo/);
  await inspect(page, 'map');

  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('button', { name: 'Export DOT' }).click(),
  ]);
  expect(readFileSync(await download.path(), 'utf8')).toMatch(/^graph hpmm/);
});

test.runIf(IS_THOROUGH)(
  'of 10,000 agents, a few dozen are drawn, and any can be found',
  async () => {
    const field = new Field(randomPlan(1, 16_000));
    const hosts = field.plan.nodes.filter((node) => !isRouter(node)).slice(0, 10_000);
    for (const { name } of hosts) field.start(name, false);
    const page = await mapPageOf(field, lossAbove(hosts[5000]));
    await seen(page, /^10,000 agents/);
    await page.getByRole('link', { name: 'Loss' }).waitFor();
    expect(await page.locator('.node').count()).toBeLessThan(80);
    await inspect(page, 'map-large');
    const { name } = hosts.findLast((node) => node.name.length === 6);
    await page.keyboard.press('/');
    await page.keyboard.type(name);
    await seen(page, '1 of 1 matches');
    await page.getByRole('link', { name }).click();
    await heading(page, name);
    await inspect(page, 'map-found');
  },
);
