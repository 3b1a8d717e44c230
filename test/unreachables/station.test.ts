import { expect, test } from 'vitest';
import { z } from 'zod';
import { decodeEnvelope, encodeRequest, requestIn } from '../../src/overlay/frames.ts';
import { PrefixTable } from '../../src/report/prefix-table.ts';
import { warningSchema } from '../../src/report/warning.ts';
import { attachStorms } from '../../src/station/storm-attachments.ts';
import { incidentDetail } from '../../src/station/views.ts';
import { station, TEN, time } from '../station/setting.ts';
import { ADDRESSES, partition, statusWith, stormAt } from './setting.ts';

/** A station whose agents have these warnings. */
async function hearing(...warnings) {
  const setting = await station();
  const tell = (...all) => {
    for (const name of Object.keys(ADDRESSES))
      setting.register(statusWith(name, ...all.filter(({ agent }) => agent === name)));
  };
  tell(...warnings);
  const attach = () => attachStorms(setting.store, setting.directory, TEN + 3_600_000);
  return { ...setting, tell, attach };
}

test('a storm that three agents hear is one warning, which names the agent on the router', async () => {
  const { get } = await hearing(
    stormAt('src', '198.18.2.2', '198.19.0.0/24', { messages: 400, second: 1 }),
    stormAt('r1', '198.18.2.2', '198.19.0.0/24', { messages: 500, second: 3 }),
    stormAt('r2', '198.18.2.2', '198.19.0.0/24', { messages: 450, second: 2 }),
  );
  expect((await get('warnings')).warnings).toMatchObject([
    {
      agent: 'r1',
      since: time(1),
      text: expect.stringMatching(/^Router r2 \(198.18.2.2\) cannot reach 198.19.0.0\/24/),
      unreachables: { routerAgent: 'r2', messages: 500, heardBy: ['r1', 'r2', 'src'] },
    },
  ]);
  expect((await get('overview')).warningCount).toBe(1);
  expect((await get('warnings?agent=src')).warnings).toHaveLength(1);
  expect((await get('warnings?agent=r3')).warnings).toHaveLength(0);
});

test("a router's addresses are one place, and other routers are others", async () => {
  const { get } = await hearing(
    stormAt('src', '198.18.1.2', '198.19.0.0/24', { messages: 600 }),
    stormAt('r3', '198.18.3.1', '198.19.0.0/24'),
    stormAt('r3', '192.0.2.1', '198.19.0.0/24'),
  );
  expect((await get('warnings')).warnings.map(({ unreachables }) => unreachables)).toMatchObject([
    { router: '192.0.2.1', routerAgent: null },
    { router: '198.18.1.2', routerAgent: 'r1', otherAddresses: ['198.18.3.1'], messages: 1100 },
  ]);
});

test('a link-local address on two links is two routers, and no agent elsewhere', async () => {
  const { get } = await hearing(
    ...['src', 'h'].map((name) => stormAt(name, 'fe80::1', '198.19.0.1')),
  );
  const unnamed = { unreachables: { routerAgent: null } };
  expect((await get('warnings')).warnings).toMatchObject([unnamed, unnamed]);
});

test("the station's table groups what agents hear, and a warning goes when they let it go", async () => {
  const { get, directory, tell } = await hearing(stormAt('src', '192.0.2.1', '198.19.0.0/24'));
  directory.asTable = new PrefixTable('198.19.0.0/16 64501');
  expect((await get('warnings')).warnings[0].unreachables.byAs).toEqual({
    router: null,
    sources: [],
    destinations: [{ asn: 64_501, name: null, messages: 500 }],
  });
  tell();
  expect((await get('warnings')).warnings).toEqual([]);
});

const SEGMENT = { location: { type: 'segment', hops: ['198.18.2.1', '198.18.9.1'] } };

test.each([
  ['the agent above the cut, about a subnet beyond', '198.18.1.2', '198.18.4.0/24', {}, true],
  ['the agent above the cut, about the agent below', '198.18.1.2', '198.18.2.2', {}, true],
  ['the agent above the cut, about another branch', '198.18.1.2', '198.18.3.0/24', {}, false],
  ['the agent above the cut, about the Internet', '198.18.1.2', '192.0.2.0/24', {}, false],
  [
    'the agent above the cut, about another host on the link',
    '198.18.1.2',
    '198.18.2.77',
    {},
    false,
  ],
  ['an agent elsewhere, about a subnet beyond', '198.18.3.2', '198.18.4.0/24', {}, false],
  ['an unknown router, about a subnet beyond', '192.0.2.1', '198.18.4.0/24', SEGMENT, false],
  ['a suspect hop', '198.18.9.1', '198.18.4.0/24', SEGMENT, true],
  ['the next router on a suspect link', '198.18.2.9', '198.18.4.0/24', SEGMENT, true],
  ['a router on a link that is not suspect', '198.18.1.9', '198.18.4.0/24', SEGMENT, false],
  ['the agent below the cut, about a subnet above', '198.18.4.1', '198.18.1.0/24', {}, true],
  ['the agent below the cut, about its own subnet', '198.18.4.1', '198.18.4.0/24', {}, false],
  ['the agent above a loss', '198.18.1.2', '198.18.4.0/24', { kind: 'loss' }, false],
])('a storm from %s', async (_name, router, destination, facts, isAttached) => {
  const { store, get, attach } = await hearing(stormAt('src', router, destination));
  await store.accept([partition(facts)]);
  await attach();
  const [{ warnings }] = (await get('incidents')).incidents;
  expect(warnings?.map(({ unreachables }) => unreachables.router)).toEqual(
    isAttached ? [router] : undefined,
  );
});

test('the partition follows its storm, keeps it when both are over, and takes no later one', async () => {
  const storm = (messages) => stormAt('src', '198.18.1.2', '198.18.4.0/24', { messages });
  const { store, get, attach, tell } = await hearing(storm(200));
  await store.accept([partition()]);
  await attach();
  tell(storm(900));
  await attach();
  const { edition } = store;
  await attach();
  expect(store.edition).toBe(edition);
  tell();
  await attach();
  await store.accept([partition({}, { revision: 2 })]);
  tell(storm(5000));
  await attach();
  const { incident } = incidentDetail.parse(await get(`incidents/${partition().incident.id}`));
  expect(incident).toMatchObject({
    state: 'cleared',
    warnings: [{ unreachables: { messages: 900 } }],
  });
});

test('the details cross the overlay, and a station that does not know them keeps the text', () => {
  const warning = stormAt('src', '198.18.1.2', '198.18.4.0/24');
  const carried = (each) =>
    requestIn(decodeEnvelope(encodeRequest(1, 'src', statusWith('src', each))));
  expect(carried(warning).request.warnings).toEqual([warning]);
  const older = z.array(warningSchema.omit({ unreachables: true }));
  expect(older.parse([warning])).toEqual([{ ...warning, unreachables: undefined }]);
  expect(() => carried(stormAt('src', '198.18.1.2', '<b>/24'))).toThrow(/prefix/);
});
