import type { Incident } from '../report/incident.ts';
import { damageText, namesText, placeText } from '../report/sentences.ts';
import { flowsText } from '../report/summary.ts';
import { type Column, table } from './output.ts';
import type { Settings } from './settings.ts';
import { durationText, timeText } from '../system/units.ts';
import { adviceText } from './warning-list.ts';

/** The table, and below it the causes. `nowMs` is how long open incidents have lasted until. */
export function incidentTable<Row extends Incident>(
  incidents: readonly Row[],
  nowMs = Date.now(),
  further: Column<Row>[] = [],
): string {
  if (incidents.length === 0) return 'No incidents.';
  const rows = table<Row>(
    [
      { title: 'START (UTC)', cell: ({ start }) => timeText(start) },
      {
        title: 'STATE',
        cell: ({ state, lapsed }) => (state === 'open' ? 'OPEN' : lapsed ? 'lapsed' : state),
      },
      { title: 'FOR', cell: (incident) => durationOf(incident, nowMs), isNumeric: true },
      { title: 'KIND', cell: ({ kind }) => kind },
      { title: 'WHERE', cell: ({ location }) => placeText(location) },
      { title: 'PACKETS', cell: damageText },
      { title: 'FLOWS', cell: flowsText },
      {
        title: 'AFFECTED',
        cell: ({ affected, affectedCount }) => namesText(affected, affectedCount) || '-',
      },
      { title: 'CAUSE', cell: ({ cause }) => cause?.code ?? '' },
      ...further,
    ],
    incidents,
  );
  const causes = incidents.flatMap(({ kind, location, cause }) =>
    cause ? adviceText(`Cause of the ${kind} at ${placeText(location)}: ${cause.code}`, cause) : [],
  );
  return [rows, ...new Set(causes)].join('\n\n');
}

/** Finding faults is what hpmm is for, and no failure unless a script asks for that. */
export function exitStatusFor(incidents: readonly Incident[], settings: Settings): number {
  return settings.flag('fail-on-incident') && incidents.length > 0 ? 1 : 0;
}

function durationOf({ start, end }: Incident, nowMs: number): string {
  return durationText((end === null ? nowMs : Date.parse(end)) - Date.parse(start));
}
