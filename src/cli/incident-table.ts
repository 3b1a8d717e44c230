import type { Incident } from '../report/incident.ts';
import { countText, damageText, namesText, placeText } from '../report/sentences.ts';
import { table } from './output.ts';
import type { Settings } from './settings.ts';
import { durationText, groupText, timeText } from './units.ts';

export function incidentTable(incidents: readonly Incident[]): string {
  if (incidents.length === 0) return 'No incidents.';
  return table<Incident>(
    [
      { title: 'START (UTC)', cell: ({ start }) => timeText(start) },
      { title: 'STATE', cell: ({ state }) => (state === 'open' ? 'OPEN' : state) },
      { title: 'FOR', cell: durationOf, isNumeric: true },
      { title: 'KIND', cell: ({ kind }) => kind },
      { title: 'WHERE', cell: ({ location }) => placeText(location) },
      { title: 'PACKETS', cell: damageText },
      { title: 'FLOWS', cell: flowsOf },
      {
        title: 'AFFECTED',
        cell: ({ affected, affectedCount }) => namesText(affected, affectedCount) || '-',
      },
    ],
    incidents,
  );
}

/** Finding faults is what hpmm is for, and no failure unless a script asks for that. */
export function exitStatusFor(incidents: readonly Incident[], settings: Settings): number {
  return settings.flag('fail-on-incident') && incidents.length > 0 ? 1 : 0;
}

function durationOf({ start, end }: Incident): string {
  return durationText((end === null ? Date.now() : Date.parse(end)) - Date.parse(start));
}

function flowsOf({ flows: [first], flowCount }: Incident): string {
  return first && flowCount === 1 ? groupText(first) : `${countText(flowCount)} flows`;
}
