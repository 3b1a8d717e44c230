/** One story in several tests, as agents take long to start in the guest. */
import { afterAll, beforeAll, expect, test } from 'vitest';
import { GROUP } from '../../dist/sim/pim/lab.js';
import { mtraceQueriesIn, readByTshark, soundQuery } from '../probe/as-tshark.ts';
import {
  eventually,
  expectLossLocated,
  expectTree,
  forwards,
  newIncidents,
  staffedLab,
  watchForMore,
} from './setting.ts';

const DIAMOND = [
  ['src', 'r1'],
  ['r1', 'r2'],
  ['r1', 'r3'],
  ['r2', 'r4'],
  ['r3', 'r4'],
  ['r4', 'h1'],
  ['r2', 'h2'],
];
const TRUNK = { src: null, r1: 'src' };
const TO_H2 = { ...TRUNK, r2: 'r1', h2: 'r2' };
const BY_R2 = { ...TRUNK, r2: 'r1', r4: 'r2', h1: 'r4' };

let lab;
let firstReceiver;

beforeAll(async () => {
  lab = await staffedLab(DIAMOND);
});
afterAll(() => lab?.close());

test('each join builds its branch of the tree', async () => {
  await expectTree(lab, TRUNK);
  firstReceiver = await lab.join('h1');
  await expectTree(lab, BY_R2);
  await lab.join('h2');
  await expectTree(lab, { ...BY_R2, h2: 'r2' });
  expect(await lab.incidents()).toEqual([]);
});

test("loss is located with the kernel's count", async ({ annotate }) => {
  await annotate(`${await expectLossLocated(lab, 'r2', 'r4', ['h1', 'r4'])} lost`);
});

test('hpmm mtrace shows the hops that answer, and tshark decodes its queries', async () => {
  const { source } = lab.sender;
  const [client, ...routers] = [
    ['h1', 'r4'],
    ['r4', 'h1'],
    ['r2', 'r4'],
    ['r1', 'r2'],
  ].map(([node, peer]) => lab.mesh.end(node, peer).address);
  const ours = `src ${client} and (igmp[0]=0x1f or udp dst portrange 33434-33435)`;
  const tcpdump = ['tcpdump', '-Zroot', '--immediate-mode', '-U', '-ito-h1', '-wprobes.pcap', ours];
  const capture = await lab.network.spawn('r4', tcpdump).logged(/listening/);
  const view = JSON.parse(await lab.hpmm('h1', 'mtrace', source, GROUP, '--json').result());
  await capture.stop();

  expect(view.hops.map(({ address }) => address)).toEqual(routers);
  expect(view.hops[0]).toMatchObject({
    method: 'mtrace',
    upstream: routers[1],
    forwarding: { code: 'NO_ERROR' },
  });
  expect(view.end.reason).toBe('source');
  const file = Buffer.from(await lab.network.run(undefined, ['base64', 'probes.pcap']), 'base64');
  const queries = mtraceQueriesIn(readByTshark(file));
  expect(queries).toEqual(
    expect.arrayContaining([32, 1].map((hops) => soundQuery(hops, source, GROUP, client))),
  );
});

test('a moved route is one route-change, and nothing else', async () => {
  const incidents = await newIncidents(lab);
  await lab.network.reroute('r4', 'r3');
  await eventually('the join', () => forwards(lab, 'r3', 'r4'));
  await eventually('the prune', async () => !(await forwards(lab, 'r2', 'r4')));
  await expectTree(lab, { ...TO_H2, r3: 'r1', r4: 'r3', h1: 'r4' });
  await watchForMore();
  expect(await incidents()).toMatchObject([
    { kind: 'route-change', location: { type: 'router', upstream: 'r4' } },
  ]);
});

test('a leave gives no incident', async () => {
  const incidents = await newIncidents(lab);
  await firstReceiver.stop();
  await eventually('the prune', async () => !(await forwards(lab, 'r1', 'r3')));
  await expectTree(lab, TO_H2);
  await watchForMore();
  expect(await incidents()).toEqual([]);
});
