import { CourseKeeper } from './course.ts';
import type { Case, IncidentKind, Location, Report } from './incident.ts';
import { Tally } from './tally.ts';

/** All that an agent keeps of one of its incidents. */
export interface Page {
  id: string;
  kind: IncidentKind;
  place: string;
  tally: Tally;
  course: CourseKeeper;
  isOpen: boolean;
  /** Wall-clock times, as reported. */
  startMs: number;
  lastDamageMs: number;
  /** The start of the damage that last opened it. */
  openedMs: number;
  /** On the core's clock, as are the times below. */
  clearAtMs: number;
  followAtMs: number;
  isChanged: boolean;
  /** Whether all that it holds is from an earlier run. */
  isResumed: boolean;
  reported: Report | undefined;
  reportedMs: number;
  updateMs: number;
  lastShown: readonly string[];
  bonds: Set<string>;
  continues: Map<string, Case>;
}

export function blankPage(
  id: string,
  kind: IncidentKind,
  place: string,
  location: Location,
  startMs: number,
): Page {
  return {
    id,
    kind,
    place,
    tally: new Tally(kind, location),
    course: new CourseKeeper(),
    isOpen: false,
    startMs,
    lastDamageMs: startMs,
    openedMs: startMs,
    clearAtMs: -Infinity,
    followAtMs: -Infinity,
    isChanged: false,
    isResumed: false,
    reported: undefined,
    reportedMs: -Infinity,
    updateMs: 0,
    lastShown: [],
    bonds: new Set(),
    continues: new Map(),
  };
}
