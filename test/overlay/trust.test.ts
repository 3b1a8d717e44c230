import { expect, test, vi } from 'vitest';
import { Trust } from '../../src/agent/trust.ts';
import { Contacts } from '../../src/hierarchy/contacts.ts';
import { Troubles } from '../../src/system/troubles.ts';

const STATION = { hosts: ['192.0.2.1'], port: 7679 };
const ASK = { type: 'ask', flows: [] };
const from = (name, identity) => ({ name, identity, host: '192.0.2.9' });
const hello = (rest) => ({
  name: 'r1',
  identity: 'R1',
  bootMs: 100,
  saidMs: 200,
  port: 1,
  addresses: [],
  forwards: false,
  ...rest,
});

async function agent({ stored = new Map(), stationIdentities = [] } = {}) {
  const notes = {
    readNote: async (name) => stored.get(name),
    writeNote: async (name, content) => stored.set(name, content),
  };
  const troubles = new Troubles({ warn: vi.fn() });
  const settings = { name: 'h', identity: 'H', stations: [STATION], stationIdentities };
  return { stored, troubles, trust: await Trust.open(settings, notes, troubles) };
}

test("a station's first identity is pinned for good, unless the operator names another", async () => {
  const { trust, stored } = await agent();
  trust.vet(STATION, 'S');
  await trust.pin(STATION, 'S');
  const restarted = await agent({ stored });
  expect(() => restarted.trust.vet(STATION, 'X')).toThrow(/another identity/);
  expect(restarted.troubles.list()).toMatchObject([
    { code: 'station-changed', text: expect.stringMatching(/X, not S/) },
  ]);
  const told = await agent({ stored, stationIdentities: ['X'] });
  told.trust.vet(STATION, 'X');
  expect(() => told.trust.vet(STATION, 'S')).toThrow(/another identity/);
});

test('only a station may read an agent', async () => {
  const { trust } = await agent();
  await trust.pin(STATION, 'S');
  const read = { type: 'read', flows: [] };
  trust.admit(from('station', 'S'), read, 0);
  expect(() => trust.admit(from('station', 'X'), read, 0)).toThrow(/only its stations/);
});

test('a name stays with its first claimant while that is heard, and a child speaks only for itself', async () => {
  const { trust } = await agent();
  trust.admit(from('r1', 'R1'), ASK, 0);
  expect(() => trust.admit(from('r1', 'X'), ASK, 59_000)).toThrow(/taken/);
  expect(() => trust.admit(from('h', 'X'), ASK, 0)).toThrow(/taken/);
  trust.admit(from('r1', 'X'), ASK, 61_000);
  const keepAlive = { type: 'keep-alive', household: { contact: { name: 'r2' } } };
  expect(() => trust.admit(from('r1', 'X'), keepAlive, 61_000)).toThrow(/only for itself/);
});

test('a barred identity loses its name and all dealings, also after a restart', async () => {
  const { trust, stored } = await agent();
  trust.admit(from('r1', 'X'), ASK, 0);
  await trust.bar(STATION, { edition: 'a', identities: ['X'] });
  trust.admit(from('r1', 'R1'), ASK, 1);
  const restarted = (await agent({ stored })).trust;
  expect(() => restarted.admit(from('other', 'X'), ASK, 0)).toThrow(/barred/);
  expect(() => restarted.vet({ hosts: ['192.0.2.9'], port: 7678 }, 'X')).toThrow(/barred/);
  expect(restarted.believes(hello({ identity: 'X' }), '', 0)).toBe(false);
});

test('a hello that is played again changes nothing, and keeps no name alive', async () => {
  const { trust } = await agent();
  const believes = (rest, nowMs = 0) => trust.believes(hello(rest), '', nowMs);
  expect(believes({})).toBe(true);
  expect(
    [{}, { saidMs: 199 }, { bootMs: 99, saidMs: 999 }, { identity: undefined }].map((rest) =>
      believes(rest, 50_000),
    ),
  ).toEqual([false, false, false, false]);
  expect(believes({ identity: 'X' }, 61_000)).toBe(true);
  expect(believes({ name: 'older', identity: undefined, saidMs: undefined })).toBe(true);
});

test('after a restart, the stored contacts tell an old hello from a new one', () => {
  const contacts = new Contacts('h');
  contacts.learn(hello({ port: 2 }));
  contacts.learn(hello({ port: 2, saidMs: undefined }));
  expect(contacts.learn(hello({ port: 1, saidMs: 150 }))).toBe(false);
  expect(contacts.get('r1').port).toBe(2);
  expect(contacts.learn(hello({ port: 3, saidMs: 250 }))).toBe(true);
});
