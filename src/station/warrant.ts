import { setTimeout as sleep } from 'node:timers/promises';
import type { Sender } from '../overlay/sender.ts';
import type { Report } from '../report/incident.ts';
import type { Troubles } from '../system/troubles.ts';
import type { StationStore } from './store.ts';

/** An agent that is in touch has told of a new parent by then. */
const NEWS_MS = 2000;

export interface Witnesses {
  store: StationStore;
  /** The stranger at a report's place, if one is known. */
  strangerIn: (report: Report) => string | undefined;
  /** Whether an agent can be reached at this moment. */
  answers: (agent: string) => Promise<boolean>;
  troubles: Troubles;
}

/** Leaves out the reports that the sender has no right to make. In doubt, a report counts. */
export async function warranted(
  reports: readonly Report[],
  from: Sender,
  { store, strangerIn, answers, troubles }: Witnesses,
): Promise<Report[]> {
  // An agent that has been renamed has its former name in its journal.
  const isOthers = (name: string): boolean =>
    (store.roster.identityOf(name) ?? from.identity) !== from.identity;
  const owners = await store.reportersOf(reports.map(({ incident }) => incident.id));
  const novel = reports.filter(({ incident }) => !owners.has(incident.id));
  const inTouch = await inTouchOf(
    novel.flatMap((report) => strangerIn(report) ?? []),
    answers,
  );

  const objectionTo = (report: Report): string | undefined => {
    const { id, reportedBy } = report.incident;
    const owner = owners.get(id);
    if (isOthers(reportedBy)) return `is in the name of ${reportedBy}`;
    if (owner !== undefined) return isOthers(owner) ? `revises an incident of ${owner}` : undefined;
    if (inTouch.size === 0) return undefined;
    const stranger = strangerIn(report) ?? '';
    return inTouch.has(stranger) ? `blames ${stranger}, which is no part of its tree` : undefined;
  };
  return reports.filter((report) => {
    const objection = objectionTo(report);
    if (objection)
      troubles.raise(
        'foreign-report',
        `A report from ${from.name} is dropped: it ${objection}.`,
        3_600_000,
      );
    return !objection;
  });
}

/** One that is cut off from the station may have changed its parent unheard. */
async function inTouchOf(agents: string[], answers: Witnesses['answers']): Promise<Set<string>> {
  if (agents.length === 0) return new Set();
  const [found] = await Promise.all([
    Promise.all([...new Set(agents)].map(async (name) => ((await answers(name)) ? [name] : []))),
    sleep(NEWS_MS),
  ]);
  return new Set(found.flat());
}
