import { afterAll, beforeAll, expect, test } from 'vitest';
import { digTunnels, loseGre } from '../../dist/sim/pim/gre.js';
import { PimLab } from '../../dist/sim/pim/lab.js';
import { eventually, watchForMore } from './setting.ts';

/** The router, r2, runs no agent. r1 is on the way, and opens the tunnels that it sees. */
const CHAIN = [
  ['src', 'r1'],
  ['r1', 'r2'],
  ['r2', 'h'],
];
const ENDS = { prober: '198.18.1.1', router: '198.18.2.2', witness: '198.18.3.2' };
const PROBING = ['gre', '--from', 'src', '--router', ENDS.router, '--witness', 'h'];

let lab, station;

beforeAll(async () => {
  lab = await PimLab.open(CHAIN);
  station = await lab.startStation();
  await lab.startAgent('r1', '--tunnels');
  for (const name of ['src', 'h']) await lab.startAgent(name, '--allow', 'tests', '--tunnels');
  await eventually('the agents', async () => (await lab.ask('agents')).agents.length === 3);
});
afterAll(() => lab?.close());

const gre = (...options) => lab.hpmm(undefined, ...PROBING, ...options);

/** The tunnels that the router's kernel forwards probes into. */
async function outlets() {
  const routes = JSON.parse(await lab.network.run('r2', ['ip', '-json', 'mroute']));
  const all = routes.flatMap(({ multipath = [] }) => multipath.map(({ oif }) => oif));
  return all.filter((name) => name.startsWith('hpmm-')).sort();
}

test('a router without the tunnels gives no figure, but what it needs', async () => {
  const text = await gre().result();
  expect(text).toMatch(/src → 198.18.2.2 +unknown/);
  expect(text).toContain('198.18.2.2 has no tunnel from 198.18.1.1 with key 7679001');
  expect(text).toMatch(/witness +198.18.3.2 +7679003 +198.19.255.9\/30/);
});

test('on a healthy path every probe comes back, the first and the last included', async () => {
  await digTunnels(lab, 'r2', ENDS);
  const { probing } = JSON.parse(
    await gre('--method', 'reflected', '--count', '300', '--json').result(),
  );
  expect(probing.result).toMatchObject({ sent: 300, returned: 300, witnessed: 300, notes: [] });
  await expect.poll(outlets, { timeout: 10_000, interval: 500 }).toEqual([]);
});

test.for(
  ['individual', 'reflected'].flatMap((method) => [
    { method, out: 5, back: 0 },
    { method, out: 0, back: 5 },
    { method, out: 5, back: 5 },
  ]),
)('$method: $out% lost out and $back% back', async ({ method, out, back }) => {
  const faults = [await loseGre(lab, 'r1', 'r2', out), await loseGre(lab, 'r2', 'r1', back)];
  const json = await gre('--method', method, '--count', '4000', '--rate', '200', '--json').result();
  const { result } = JSON.parse(json).probing;
  const tolls = await Promise.all(faults.map((fault) => fault.mend()));
  const percent = (share) => (100 * share).toFixed(2);
  for (const [way, { offered, dropped }] of [
    ['toRouter', tolls[0]],
    ['fromRouter', tolls[1]],
  ]) {
    const { loss, interval } = result[way];
    expect(loss, json).not.toBeNull();
    console.log(
      `${method} ${out} ${back} ${way}: counters ${dropped}/${offered} = ${percent(dropped / offered)}%, estimate ${percent(loss)}% (${interval.map(percent).join(' to ')})`,
    );
    expect(offered).toBeGreaterThan(3600);
    expect(Math.abs(loss - dropped / offered)).toBeLessThan(0.01);
  }
});

test('the agents that the probes passed have seen no flow, incident or warning in them', async () => {
  await watchForMore();
  expect(await lab.ask('flows')).toEqual({ flows: [] });
  expect(await lab.incidents()).toEqual([]);
  expect(await lab.ask('warnings')).toEqual({ warnings: [] });
});

test('when the station is killed, the probes stop and the group is left', async () => {
  gre('--count', '6000', '--rate', '10');
  await expect
    .poll(outlets, { timeout: 60_000, interval: 500 })
    .toEqual(['hpmm-back', 'hpmm-witness']);
  await station.stop('SIGKILL');
  // The hold time, and the router's two queries after a leave.
  await expect.poll(outlets, { timeout: 15_000 + 5000, interval: 500 }).toEqual([]);
  const counter = await loseGre(lab, 'r1', 'r2', 0);
  await watchForMore();
  expect(await counter.mend()).toEqual({ offered: 0, dropped: 0 });
});
