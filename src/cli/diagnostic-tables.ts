/** Pings, traces and lookups, as they are printed. */
import type { MtraceView } from '../hierarchy/diagnostic-messages.ts';
import { HOP_COLUMNS, MTRACE_COLUMNS, PING_COLUMNS } from '../station/diagnostics/columns.ts';
import type { DiagnosticView } from '../station/diagnostics/views.ts';
import { titleOf } from '../station/diagnostics/words.ts';
import { tracesAsXml } from '../station/diagnostics/xml.ts';
import { printable } from '../system/text.ts';
import type { Format } from './diagnostic-options.ts';
import { type Column, table } from './output.ts';

export function printDiagnostic(view: DiagnosticView, format: Format): void {
  const { id, from, order, state, start, text, ping, traceroute, lookup, mtrace } = view;
  const found = ping ?? traceroute ?? lookup ?? mtrace;
  print(format, {
    table: () => diagnosticText(view),
    json: () => ({ id, from, target: order.target, state, start, text, ...found }),
    xml: () => tracesAsXml([view]),
  });
}

export function print(
  format: Format,
  forms: { table(): string; json(): object; xml(): string },
): void {
  const text = format === 'json' ? JSON.stringify(forms.json(), null, 2) : forms[format]();
  process.stdout.write(`${text.trimEnd()}\n`);
}

export function mtraceText(view: MtraceView): string {
  const { source, group, local, hops, end, notes } = view;
  return paragraphs(
    `From ${local} on ${view.interface} back to ${source}${group ? ` for ${group}` : ''}`,
    tableOf(MTRACE_COLUMNS, hops),
    [end.text, ...notes],
  );
}

export function tableOf<Row>(columns: readonly Column<Row>[], rows: readonly Row[]): string[] {
  const loud = columns.map((column) => ({ ...column, title: column.title.toUpperCase() }));
  return rows.length > 0 ? [table(loud, rows)] : [];
}

export function paragraphs(title: string, tables: string[], last: string[]): string {
  return [printable(title), ...tables, last.map(printable).join('\n')].join('\n\n');
}

function diagnosticText(view: DiagnosticView): string {
  const { ping, traceroute, lookup, mtrace, text } = view;
  if (mtrace) return mtraceText(mtrace);
  if (lookup && lookup.answers.length > 0) return lookup.answers.map(printable).join('\n');
  return paragraphs(
    titleOf(view),
    [...tableOf(PING_COLUMNS, ping?.probes ?? []), ...tableOf(HOP_COLUMNS, traceroute?.hops ?? [])],
    [text, traceroute?.change?.text ?? []].flat(),
  );
}
