import type { Incident } from '../report/incident.ts';
import { countText, damageText, groupText, namesText, placeText } from '../report/sentences.ts';
import { table } from './output.ts';
import type { Settings } from './settings.ts';
import { durationText, timeText } from './units.ts';
import { adviceText } from './warning-list.ts';

/** The table, and below it the causes. `nowMs` is how long open incidents have lasted until. */
export function incidentTable(incidents: readonly Incident[], nowMs = Date.now()): string {
  if (incidents.length === 0) return 'No incidents.';
  const rows = table<Incident>(
    [
      { title: 'START (UTC)', cell: ({ start }) => timeText(start) },
      { title: 'STATE', cell: ({ state }) => (state === 'open' ? 'OPEN' : state) },
      { title: 'FOR', cell: (incident) => durationOf(incident, nowMs), isNumeric: true },
      { title: 'KIND', cell: ({ kind }) => kind },
      { title: 'WHERE', cell: ({ location }) => placeText(location) },
      { title: 'PACKETS', cell: damageText },
      { title: 'FLOWS', cell: flowsOf },
      {
        title: 'AFFECTED',
        cell: ({ affected, affectedCount }) => namesText(affected, affectedCount) || '-',
      },
      { title: 'CAUSE', cell: ({ cause }) => cause?.code ?? '' },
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

function flowsOf({ flows: [first], flowCount }: Incident): string {
  return first && flowCount === 1 ? groupText(first) : `${countText(flowCount)} flows`;
}
