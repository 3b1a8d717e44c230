/** What a station keeps of incidents, and under which keys. */
import type { Incident, Location, Report } from '../../report/incident.ts';
import { namesOfLinks } from '../../report/story.ts';
import type { Acknowledgement, IncidentView } from '../views.ts';

/** An `Entry` for each listed incident, by id. */
export const ENTRY = 'incident/';
/** The last `Report` of each agent's own incident, by id. */
export const REPORT = 'report/';
/** A `Receipt` for each of those. */
export const RECEIPT = 'receipt/';

/** An incident as it is listed. */
export interface Entry {
  incident: Incident;
  /** The ids of the reports that make it up. */
  reports: string[];
  acknowledgement?: Acknowledgement | undefined;
  attribution?: IncidentView['attribution'];
  warnings?: IncidentView['warnings'];
  /** When it had cleared, between damage and damage. */
  pauses?: [fromMs: number, toMs: number][] | undefined;
  /** The place that its opening was announced with, until its clearing is. */
  announced?: Location | undefined;
}

export function viewOf({ incident, acknowledgement, attribution, warnings }: Entry): IncidentView {
  return {
    ...incident,
    ...(acknowledgement && { acknowledgement }),
    ...(attribution && { attribution }),
    ...(warnings && { warnings }),
  };
}

/** Under it lie the ids of the reports that name a bond, or go on from or are merged into an incident. */
export function linkPrefix(link: string): string {
  return `link/${JSON.stringify(link)}/`;
}

export function linkKeys(report: Report): string[] {
  return [...namesOfLinks(report), ...(report.mergedInto ? [report.mergedInto] : [])].map(
    (link) => linkPrefix(link) + report.incident.id,
  );
}
