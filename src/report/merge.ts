import type { Incident, Report } from './incident.ts';
import { incidentOf, storiesOf, type Story } from './story.ts';

/** Reports may come twice and in any order. Of those for one incident, the last written holds. */
export function supersedes(report: Report, held: Report | undefined): boolean {
  return held === undefined || report.revision > held.revision;
}

export function latestReports(reports: Iterable<Report>): Report[] {
  const latest = new Map<string, Report>();
  for (const report of reports) {
    if (supersedes(report, latest.get(report.incident.id))) latest.set(report.incident.id, report);
  }
  return [...latest.values()];
}

/** Sorts as text into the order of a timeline. */
export function timelineKey({ start, id }: Incident): string {
  return `${start}_${id}`;
}

/** One for each incident that is listed. */
export function listedStories(reports: Iterable<Report>): Story[] {
  return storiesOf(latestReports(reports).filter(({ mergedInto }) => mergedInto === null));
}

/** The incidents that the reports tell of, newest first. Several agents' incidents for one fault are one. */
export function timelineOf(reports: Iterable<Report>): Incident[] {
  return listedStories(reports)
    .map(incidentOf)
    .sort((a, b) => (timelineKey(a) < timelineKey(b) ? 1 : -1));
}
