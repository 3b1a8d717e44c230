import { agentsText, checkOf, flowsText, summaryOf } from '../../report/summary.ts';
import { printable } from '../../system/text.ts';
import { timeText } from '../../system/units.ts';
import type { Notice } from './receiver.ts';

/** A report that has waited this long may tell of what is over. */
const LATE_MS = 60_000;

export interface Words {
  summary: string;
  /** Who is hit, and why where that is known. */
  description: string;
  check: string;
}

/** A notice for people, the same in every protocol. Each part is one line. */
export function wordsOf(notice: Notice): Words {
  const { incident, mergedInto } = notice;
  const { affected, affectedCount, cause } = incident;
  const hit = `Affected: ${agentsText(affected, affectedCount, 8)}, in ${flowsText(incident)}.`;
  return {
    summary: printable(
      prefixOf(notice) + summaryOf(mergedInto ? { ...incident, state: 'open' } : incident),
    ),
    description: printable(cause ? `${hit} ${cause.text}` : hit),
    check: printable(checkOf(incident)),
  };
}

function prefixOf({ type, time, incident, mergedInto, isReplay }: Notice): string {
  if (mergedInto) return `Goes on as incident ${mergedInto}: `;
  if (type === 'cleared')
    return incident.lapsed ? 'No longer watched, and perhaps not mended: ' : 'Cleared: ';
  const isLate = isReplay && Date.parse(time) - Date.parse(incident.start) > LATE_MS;
  return isLate ? `Late news, of ${timeText(incident.start)} UTC: ` : '';
}
