/** Works out what new reports make of the listed incidents, and what is to be announced. */
import type { Incident, Report } from '../../report/incident.ts';
import { listedStories } from '../../report/merge.ts';
import { incidentOf } from '../../report/story.ts';
import type { Change } from './events.ts';
import type { Entry } from './records.ts';

/** Of a fault that flaps for longer, the timeline shows the early part as one. */
const MAX_PAUSES = 100;

export interface Filing {
  entries: Entry[];
  /** The ids that are listed no more. */
  unlisted: string[];
  changes: Change[];
}

/**
 * `reports` are the last of all incidents that may belong together, and `former` the entries that
 * they had. With `isQuiet`, no opening is announced. `fresh` are those that have just come, in order.
 */
export function file(
  reports: readonly Report[],
  former: readonly Entry[],
  isQuiet: boolean,
  fresh: readonly Report[] = [],
): Filing {
  const formerOf = new Map(former.flatMap((entry) => entry.reports.map((id) => [id, entry])));
  const changes: Change[] = [];
  const entries = listedStories(reports).map((story): Entry => {
    const incident = incidentOf(story);
    const ids = story.map((report) => report.incident.id);
    const parts = ids.flatMap((id) => formerOf.get(id) ?? []);
    const before = parts.find((part) => part.incident.id === incident.id);
    let announced = before?.announced;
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
    const reopening =
      incident.state === 'open'
        ? fresh.find((report) => ids.includes(report.incident.id))
        : undefined;
    return {
      incident,
      reports: ids,
      acknowledgement,
      attribution: before?.attribution,
      warnings: (before?.warnings ? before : parts.find((part) => part.warnings))?.warnings,
      announced,
      pauses: pausesOf(before, reopening),
    };
  });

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

function pausesOf(before: Entry | undefined, reopening: Report | undefined): Entry['pauses'] {
  if (!before?.incident.end || !reopening) return before?.pauses;
  const pause: [number, number] = [
    Date.parse(before.incident.end),
    Date.parse(reopening.lastDamage),
  ];
  return [...(before.pauses ?? []), ...(pause[0] < pause[1] ? [pause] : [])].slice(-MAX_PAUSES);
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
