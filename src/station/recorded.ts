/** A station's views of what is over: agents' journals, or capture files. */
import type { FastifyInstance } from 'fastify';
import type { Contact, FlowStatus } from '../hierarchy/messages.ts';
import type { TreeNews } from '../hierarchy/tree-changes.ts';
import type { Security } from '../http/server.ts';
import type { FlowKey } from '../packet/flow.ts';
import { CLEAR_MS } from '../report/incident-book.ts';
import type { Report } from '../report/incident.ts';
import type { Warning } from '../report/warning.ts';
import { createApi } from './api.ts';
import { Directory } from './directory.ts';
import type { Readings } from './meter.ts';
import { StationStore } from './store.ts';

/** Folders are not all copied at one moment. */
const STILL_RUNNING_MS = 30_000;

export interface Records {
  origin: 'journals' | 'captures';
  reports: readonly Report[];
  news: readonly TreeNews[];
  warnings?: readonly Warning[];
  readings?: Readings;
  /** None is just after the last record. */
  endMs?: number | undefined;
}

export async function createRecordedApi(
  records: Records,
  security: Security,
): Promise<FastifyInstance> {
  const { origin, reports, warnings = [], readings } = records;
  const store = await StationStore.inMemory();
  await store.accept(reports);

  const news = records.news.toSorted((a, b) => a.timeMs - b.timeMs);
  const lastMs = reports.reduce(
    (ms, { lastDamage }) => Math.max(ms, Date.parse(lastDamage) + CLEAR_MS),
    0,
  );
  const endMs = records.endMs ?? Math.max(lastMs, news.at(-1)?.timeMs ?? 0) + 1000;

  const agents = new Map<
    string,
    { contact: Contact; flows: Map<FlowKey, FlowStatus>; heardMs: number }
  >();
  for (const [
    index,
    { timeMs, contact, isFirst, isLast, flows: changed, gone },
  ] of news.entries()) {
    const flows = (!isFirst && agents.get(contact.name)?.flows) || new Map<FlowKey, FlowStatus>();
    for (const status of changed) flows.set(status.flow, status);
    for (const flow of gone) flows.delete(flow);
    const isDown = !!isLast && endMs - timeMs > STILL_RUNNING_MS;
    agents.set(contact.name, { contact, flows, heardMs: isDown ? timeMs : endMs });
    store.trees.enter(contact.name, flows, isDown);
    if (news[index + 1]?.timeMs !== timeMs) await store.trees.write(timeMs);
  }

  const directory = new Directory();
  for (const { contact, flows, heardMs } of agents.values()) {
    const own = warnings.filter(({ agent }) => agent === contact.name);
    const status = { contact, flows: [...flows.values()], gone: [], warnings: own, unmetJoins: [] };
    directory.register(
      { type: 'status', isFirst: true, isWatched: false, ...status },
      '::',
      heardMs,
    );
  }
  for (const report of reports) directory.note(report);
  return createApi(store, directory, { now: () => endMs }, { origin, readings, security });
}
