/** Works out what new reports make of the listed incidents, and what is to be announced. */
import type { Incident, Report } from '../../report/incident.ts';
import { incidentOf, storiesOf } from '../../report/story.ts';
import type { Change } from './events.ts';
import type { Entry } from './records.ts';

export interface Filing {
  entries: Entry[];
  /** The ids that are listed no more. */
  unlisted: string[];
  changes: Change[];
}

/**
 * `reports` are the last of all incidents that may belong together, and `former` the entries that
 * they had. With `isQuiet`, no opening is announced.
 */
export function file(
  reports: readonly Report[],
  former: readonly Entry[],
  isQuiet: boolean,
): Filing {
  const formerOf = new Map(former.flatMap((entry) => entry.reports.map((id) => [id, entry])));
  const changes: Change[] = [];
  const entries = storiesOf(reports.filter(({ mergedInto }) => mergedInto === null)).map(
    (story): Entry => {
      const incident = incidentOf(story);
      const ids = story.map((report) => report.incident.id);
      const parts = ids.flatMap((id) => formerOf.get(id) ?? []);
      let { announced } = parts.find((part) => part.incident.id === incident.id) ?? {};
      // One that is first heard of when it is over is announced all the same.
      if (!announced && !isQuiet && (incident.state === 'open' || parts.length === 0)) {
        announced = incident.location;
        changes.push({ type: 'opened', incident: asOpen(incident), announced, mergedInto: null });
      }
      if (announced && incident.state === 'cleared') {
        changes.push({ type: 'cleared', incident, announced, mergedInto: null });
        announced = undefined;
      }
      const { acknowledgement } = parts.find((part) => part.acknowledgement) ?? {};
      return { incident, reports: ids, acknowledgement, announced };
    },
  );

  const listedAs = new Map(
    entries.flatMap(({ incident, reports: ids }) => ids.map((id) => [id, incident.id])),
  );
  const unlisted = former.filter(({ incident: { id } }) => listedAs.get(id) !== id);
  for (const { incident, announced } of unlisted) {
    const report = reports.find((each) => each.incident.id === incident.id);
    if (!announced || !report) continue;
    changes.push({
      type: 'cleared',
      incident: { ...incident, state: 'cleared', end: report.lastDamage },
      announced,
      mergedInto: listedAs.get(incident.id) ?? report.mergedInto,
    });
  }
  return { entries, unlisted: unlisted.map(({ incident }) => incident.id), changes };
}

export function asOpen(incident: Incident): Incident {
  return { ...incident, state: 'open', end: null };
}

/** Splits reports so that no incident opens or clears within a run, and hides that it did. */
export function runsOf(reports: readonly Report[]): Report[][] {
  const runs: Report[][] = [];
  let states = new Map<string, Incident['state']>();
  for (const report of reports) {
    const { id, state } = report.incident;
    if (runs.length === 0 || (states.get(id) ?? state) !== state) {
      runs.push([]);
      states = new Map();
    }
    runs.at(-1)?.push(report);
    states.set(id, state);
  }
  return runs;
}
