import { pipeline, Readable } from 'node:stream';
import { stringify } from 'csv-stringify';
import { flowText } from '../../report/sentences.ts';
import { summaryOf } from '../../report/summary.ts';
import { printable } from '../../system/text.ts';
import { ownerText } from '../domains/words.ts';
import type { StationStore } from '../store.ts';
import type { IncidentFilter } from '../store/catalogue.ts';
import { type IncidentView, MAX_PAGE } from '../views.ts';

type Cell = string | number | boolean | null | undefined;

const COLUMNS: Record<string, (incident: IncidentView) => Cell> = {
  id: ({ id }) => id,
  start: ({ start }) => start,
  end: ({ end }) => end,
  state: ({ state }) => state,
  kind: ({ kind }) => kind,
  place: ({ location }) => location.type,
  upstream: ({ location }) => location.upstream,
  interface: ({ location }) => location.interface,
  downstream: ({ location }) => location.downstream.join(' '),
  hops: ({ location }) => location.hops.join(' '),
  flows: ({ flows }) => flows.map((flow) => flowText(flow).replace(' → ', '>')).join(' '),
  flowCount: ({ flowCount }) => flowCount,
  affected: ({ affected }) => affected.join(' '),
  affectedCount: ({ affectedCount }) => affectedCount,
  expected: ({ packets }) => packets.expected,
  lost: ({ packets }) => packets.lost,
  duplicated: ({ packets }) => packets.duplicated,
  reordered: ({ packets }) => packets.reordered,
  estimated: ({ estimated }) => estimated,
  unconfirmed: ({ unconfirmed }) => unconfirmed,
  lapsed: ({ lapsed }) => lapsed ?? false,
  delayMs: ({ delayMs }) => delayMs,
  cause: ({ cause }) => cause?.code,
  summary: summaryOf,
  reportedBy: ({ reportedBy }) => reportedBy,
  acknowledgedBy: ({ acknowledgement }) => acknowledgement?.by,
  note: ({ acknowledgement }) => acknowledgement?.note,
  owner: ({ attribution }) => attribution && ownerText(attribution),
};

/** RFC 4180, newest first. A cell that a spreadsheet would run as a formula gets a leading quote. */
export function incidentsAsCsv(store: StationStore, filter: IncidentFilter): Readable {
  async function* rows(): AsyncGenerator<Cell[]> {
    let cursor: string | undefined;
    do {
      const { incidents, next } = await store.incidents({ ...filter, limit: MAX_PAGE, cursor });
      for (const incident of incidents) yield Object.values(COLUMNS).map((cell) => cell(incident));
      cursor = next ?? undefined;
    } while (cursor);
  }
  const csv = stringify({
    header: true,
    columns: Object.keys(COLUMNS),
    record_delimiter: 'windows',
    escape_formulas: true,
    // Where a spreadsheet splits at these, it would otherwise begin a cell in mid-text.
    quoted_match: /[;\t]/,
    cast: { boolean: String, string: printable },
  });
  return pipeline(Readable.from(rows()), csv, () => undefined);
}
