import fc from 'fast-check';
import { MemoryLevel } from 'memory-level';
import { expect, test } from 'vitest';
import { entriesIn, Logbook } from '../../src/agent/logbook.ts';
import { TreeHistory } from '../../src/station/store/tree-history.ts';
import { FLOW_KEY, statusOf } from './setting.ts';

async function database() {
  const level = new MemoryLevel({ valueEncoding: 'json' });
  await level.open();
  return level;
}

/** A TTL of 0 stands for an agent that lacks the flow. */
const flowsAt = (ttl) => new Map(ttl > 0 ? [[FLOW_KEY, statusOf('', [{ ttl }]).flows[0]]] : []);
const lineOf = ({ agent, status, isDown }) => `${agent} ${status.ttl} ${isDown ?? false}`;

test('a tree reads back as it was at every moment that has not expired', async () => {
  const change = fc.tuple(fc.constantFrom('a', 'b', 'c', 'd'), fc.nat(5), fc.boolean());
  const changes = fc.array(fc.array(change, { maxLength: 3 }), { minLength: 150, maxLength: 200 });
  const property = fc.asyncProperty(changes, fc.nat(140), async (moments, expired) => {
    const level = await database();
    const history = await TreeHistory.open(level);
    const tree = new Map();
    const wanted = [];
    for (const [second, entries] of moments.entries()) {
      for (const [agent, ttl, isDown] of entries) {
        history.enter(agent, flowsAt(ttl), isDown);
        tree.set(agent, ttl > 0 ? `${agent} ${ttl} ${isDown}` : []);
      }
      await history.write(1000 * second + 1000);
      wanted.push([...tree.values()].flat().sort());
    }
    await history.expire(1000 * expired);
    const reopened = await TreeHistory.open(level);
    for (let second = expired; second < moments.length; second++) {
      const then = await reopened.treeAt(FLOW_KEY, 1000 * second + 1500);
      expect([...then.values()].map(lineOf).sort()).toEqual(wanted[second]);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 8 });
});

test("an earlier run's tree ends when the station starts again", async () => {
  const level = await database();
  const first = await TreeHistory.open(level);
  first.enter('a', flowsAt(9), false);
  await first.write(1000);
  const second = await TreeHistory.open(level);
  await second.write(5000);
  expect([4000, 6000, undefined].map((ms) => second.flowsAt(ms).length)).toEqual([1, 0, 0]);
});

test('a logbook holds changes alone, keeps to its size, and always begins with a whole list', async () => {
  const level = await database();
  const logbook = await Logbook.open(level, 20_000);
  const { contact } = statusOf('a');
  for (let at = 0; at < 400; at++) await logbook.note(contact, flowsAt(1 + Math.floor(at / 2)), at);
  const records = [];
  for await (const record of entriesIn(level)) records.push(record);
  expect(records.slice(0, -1).reduce((sum, { bytes }) => sum + bytes, 0)).toBeLessThanOrEqual(
    20_000,
  );
  expect(records[0].entry.isFirst).toBe(true);
  expect(records.at(-2).entry.flows).toMatchObject([{ ttl: 200 }]);
  expect(records.filter(({ entry }) => entry.isLast)).toEqual([records.at(-1)]);
  expect(records.filter(({ entry }) => entry.flows.length === 0)).toHaveLength(1);
});
