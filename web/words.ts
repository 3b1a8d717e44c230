import type { Flow } from '../src/packet/flow.ts';
import type { IncidentKind } from '../src/report/incident.ts';
import { groupText } from '../src/report/sentences.ts';
import { printable } from '../src/system/text.ts';

export const KINDS: Record<IncidentKind, string> = {
  loss: 'Loss',
  outage: 'Outage',
  duplicates: 'Duplicates',
  reordering: 'Reordering',
  delay: 'Delay',
  'source-silent': 'Source silent',
  partition: 'Partition',
  'agent-down': 'Agent down',
  'route-change': 'Route change',
};

const CLOCK = { hour: '2-digit', minute: '2-digit', second: '2-digit', hourCycle: 'h23' } as const;
const FORMATS = {
  clock: new Intl.DateTimeFormat('en-GB', CLOCK),
  day: new Intl.DateTimeFormat('en-GB', { day: 'numeric', month: 'short', ...CLOCK }),
  full: new Intl.DateTimeFormat('en-GB', {
    day: 'numeric',
    month: 'short',
    year: 'numeric',
    ...CLOCK,
    timeZoneName: 'short',
  }),
};

/** In the browser's zone. The day is left out if it is that of `now`. */
export function timeText(time: string | number, now?: string): string {
  const date = new Date(time);
  if (now === undefined) return FORMATS.full.format(date);
  const today = new Date(now);
  if (date.getFullYear() !== today.getFullYear()) return FORMATS.full.format(date);
  return FORMATS[date.toDateString() === today.toDateString() ? 'clock' : 'day'].format(date);
}

/** The value of a `datetime-local` field. */
export function localTimeOf(time: string | null | undefined): string {
  const date = new Date(time ?? NaN);
  if (Number.isNaN(date.getTime())) return '';
  return new Date(date.getTime() - 60_000 * date.getTimezoneOffset()).toISOString().slice(0, 19);
}

export function isoOf(time: string | number): string | undefined {
  const date = new Date(time);
  return Number.isNaN(date.getTime()) ? undefined : date.toISOString();
}

export function flowTitle(flow: Flow & { name?: string | null }): string {
  return flow.name ? `${printable(flow.name)} (${groupText(flow)})` : groupText(flow);
}
