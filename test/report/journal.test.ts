import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Courier } from '../../src/agent/courier.ts';
import { Journal } from '../../src/report/journal.ts';
import { replay } from '../../src/report/replay.ts';
import { openDataFolder } from '../../src/system/data-folder.ts';
import { scratchFolder } from '../scratch.ts';
import { reportOf } from './reports.ts';

const LATER = Date.UTC(2026, 0, 6);
const STATION = { hosts: ['192.0.2.1'], port: 7679 };
const many = (count) => Array.from({ length: count }, (_, index) => reportOf(index + 1));
const quietLog = () => ({ debug: vi.fn(), info: vi.fn(), warn: vi.fn() });

async function journalIn(folder, maxBytes) {
  const journal = await Journal.open(folder, LATER, maxBytes);
  onTestFinished(() => journal.close());
  return journal;
}

test('a reopened journal takes up only the incidents that were open', async () => {
  const folder = scratchFolder();
  const first = await journalIn(folder);
  const stillOpen = reportOf(2, { state: 'open' });
  await first.append([reportOf(1, { state: 'open' }), stillOpen, reportOf(1, { revision: 2 })]);
  await first.close();
  expect((await journalIn(folder)).unfinished).toEqual([stillOpen]);
});

test('replay merges folders, also while their agents run', async () => {
  const folders = [scratchFolder(), scratchFolder()];
  await (await journalIn(folders[0])).append([reportOf(1), reportOf(1, { revision: 2 })]);
  await (await journalIn(folders[1])).append([reportOf(2)]);
  expect((await replay(folders)).incidents).toEqual([
    reportOf(2).incident,
    reportOf(1, { revision: 2 }).incident,
  ]);
});

test('a damaged record is counted, and the rest are read', async () => {
  const folder = scratchFolder();
  const journal = await journalIn(folder);
  await journal.append(many(3));
  await journal.close();
  const database = await openDataFolder(folder, 'agent');
  await database.put('report/0000000000000002', 'not a report');
  await database.close();
  expect(await replay([folder])).toMatchObject({ incidents: { length: 2 }, damagedRecords: 1 });
});

test('a folder of a newer format, or of a station, is refused', async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'hpmm.json'), '{"owner":"agent","version":99}');
  await expect(Journal.open(folder, LATER)).rejects.toThrow(/newer hpmm .*; upgrade/);
  writeFileSync(join(folder, 'hpmm.json'), '{"owner":"station","version":1}');
  await expect(Journal.open(folder, LATER)).rejects.toThrow(/data of an hpmm station/);
});

test('a backlog is delivered in order after a failure, and not again after a restart', async () => {
  const journal = await journalIn(scratchFolder());
  await journal.append(many(40));
  const delivered = [];
  const send = vi
    .fn(async (reports) => delivered.push(...reports))
    .mockRejectedValueOnce(new Error('away'));
  const first = new Courier(STATION, journal, send, quietLog());
  await vi.waitUntil(() => delivered.length === 40, 20_000);
  await first.stop();

  await journal.append([reportOf(41)]);
  const second = new Courier(STATION, journal, send, quietLog());
  await vi.waitUntil(() => delivered.length > 40, 20_000);
  await second.stop();
  expect(delivered).toEqual(many(41));
});

test('a full journal drops its oldest reports, and says so if they were undelivered', async () => {
  const journal = await journalIn(scratchFolder(), 10 * JSON.stringify(reportOf(1)).length);
  await journal.append(many(25));
  const [send, log] = [vi.fn(async () => undefined), quietLog()];
  const courier = new Courier(STATION, journal, send, log);
  await vi.waitUntil(() => log.warn.mock.calls.length > 0, 20_000);
  await courier.stop();
  expect(send.mock.calls.map(([reports]) => reports)).toEqual([many(25).slice(15)]);
  expect(log.warn.mock.calls[0][0]).toMatch(/^reports-dropped: 15 reports never reached/);
});

test('only what has had to wait is a replay, and a station with another store gets it all again', async () => {
  const journal = await journalIn(scratchFolder());
  await journal.append(many(2));
  const sent = [];
  const send = async (reports, { isReplay }) => void sent.push([reports.length, isReplay]);
  const courier = new Courier(STATION, journal, send, quietLog());
  onTestFinished(() => courier.stop());
  courier.meet('first');
  await journal.append([reportOf(3)]);
  courier.wake();
  await vi.waitUntil(() => courier.undelivered === 0, 20_000);
  courier.meet('first');
  courier.meet('restored');
  await vi.waitUntil(() => sent.length === 3, 20_000);
  expect(sent).toEqual([
    [1, false],
    [2, true],
    [3, true],
  ]);
});

test('open incidents and new reports overtake a backlog that the station puts off', async () => {
  const journal = await journalIn(scratchFolder());
  const [open, live] = [reportOf(41, { state: 'open' }), reportOf(42)];
  await journal.append([...many(40), open]);
  const taken = [];
  const send = async (reports, { canWait }) => {
    if (canWait && !taken.includes(live.incident.id)) return { isPutOff: true, pauseMs: 50 };
    taken.push(...reports.map(({ incident }) => incident.id));
    return {};
  };
  const courier = new Courier(STATION, journal, send, quietLog());
  onTestFinished(() => courier.stop());
  await vi.waitUntil(() => taken.length > 0, 20_000);
  await journal.append([live]);
  courier.wake();
  await vi.waitUntil(() => courier.undelivered === 0, 20_000);
  expect(taken).toEqual([open, live, ...many(40), open].map(({ incident }) => incident.id));
});
