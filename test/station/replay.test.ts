import { expect, onTestFinished, test, vi } from 'vitest';
import { Courier } from '../../src/agent/courier.ts';
import { Journal } from '../../src/report/journal.ts';
import { Station } from '../../src/station/station.ts';
import { StationStore } from '../../src/station/store.ts';
import { MemoryLevel } from 'memory-level';
import { scratchFolder } from '../scratch.ts';
import { quietLog, reportWith } from './setting.ts';

/** AGENTS=1000 REPORTS=100 is the full size. */
const AGENTS = Number(process.env.AGENTS ?? 50);
const REPORTS = Number(process.env.REPORTS ?? 40);
const REVISIONS = 10;

/** Each agent has had incidents of ten reports. The last is still open at every tenth agent. */
function backlogOf(agent) {
  return Array.from({ length: REPORTS }, (_, at) => {
    const revision = (at % REVISIONS) + 1;
    const isOpen = revision < REVISIONS || (at === REPORTS - 1 && agent % 10 === 0);
    const number = agent * 1000 + Math.floor(at / REVISIONS);
    return reportWith(
      number,
      { reportedBy: `a${agent}` },
      { revision, state: isOpen ? 'open' : 'cleared' },
    );
  });
}

test('after a long outage, backlogs come a few at a time, and what is live goes first', async () => {
  const store = await StationStore.open(scratchFolder());
  const station = await Station.start(store, { clock: Date, log: quietLog() });
  onTestFinished(() => station.stop());
  const replays = { atOnce: 0, most: 0, taken: 0, putOff: 0 };
  const accept = store.accept.bind(store);
  store.accept = async (reports, arrival) => {
    const weight = Number(reports.length > 1);
    replays.most = Math.max(replays.most, (replays.atOnce += weight));
    const fresh = await accept(reports, arrival);
    replays.atOnce -= weight;
    replays.taken += weight;
    return fresh;
  };

  let isBack = false;
  const agents = [];
  for (let agent = 0; agent < AGENTS; agent++) {
    const journal = new Journal(new MemoryLevel({ valueEncoding: 'json' }), Infinity);
    await journal.append(backlogOf(agent));
    const send = async (reports, manner) => {
      if (!isBack) throw new Error('away');
      const from = { name: `a${agent}`, identity: `A${agent}`, host: '::1' };
      const reply = await station.answer(from, { type: 'reports', reports, ...manner });
      replays.putOff += Number(reply.isPutOff ?? false);
      return reply;
    };
    agents.push({
      journal,
      courier: new Courier({ hosts: ['::1'], port: 1 }, journal, send, quietLog()),
    });
  }
  onTestFinished(() => Promise.all(agents.map(({ courier }) => courier.stop())));
  const batches = AGENTS * Math.ceil(REPORTS / 16);
  const until = (look) => vi.waitUntil(look, { timeout: 600_000, interval: 2 });
  const startMs = performance.now();
  isBack = true;

  const stillOpen = agents.flatMap((_, agent) =>
    agent % 10 === 0 ? [backlogOf(agent).at(-1).incident.id] : [],
  );
  await until(() => stillOpen.every((id) => store.catalogue.open.has(id)));
  const open = { ms: performance.now() - startMs, share: replays.taken / batches };
  await until(() => replays.taken > batches / 3);
  const live = reportWith(999, { reportedBy: 'a1' }, { state: 'open' });
  const before = { ms: performance.now(), taken: replays.taken };
  await agents[1].journal.append([live]);
  agents[1].courier.wake();
  await until(() => store.catalogue.open.has(live.incident.id));
  const waited = { ms: performance.now() - before.ms, batches: replays.taken - before.taken };
  await until(() => agents.every(({ courier }) => courier.undelivered === 0));
  if (process.env.AGENTS)
    console.log({ open, waited, replays, allMs: performance.now() - startMs });

  expect(replays.most).toBeLessThanOrEqual(2);
  expect(replays.putOff).toBeLessThan(batches);
  expect(open.share).toBeLessThan(1 / 3);
  expect(waited.batches).toBeLessThan(batches / 3);
  expect(store.catalogue.size).toBe((AGENTS * REPORTS) / REVISIONS + 1);
  expect([...store.catalogue.open.keys()].sort()).toEqual([...stillOpen, live.incident.id].sort());
  // The reports that were overtaken have arrived too, and each once.
  expect((await store.detail(stillOpen[0])).evidence[0].receipt.reports).toBe(REVISIONS);
}, 700_000);
