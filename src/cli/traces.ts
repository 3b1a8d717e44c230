/** `hpmm traces`: the stored traces, one of them, or how two differ. */
import { COMPARISON_COLUMNS } from '../station/diagnostics/columns.ts';
import type { Comparison, DiagnosticView } from '../station/diagnostics/views.ts';
import { titleOf } from '../station/diagnostics/words.ts';
import { tracesAsXml } from '../station/diagnostics/xml.ts';
import type { IncidentDetail } from '../station/views.ts';
import { Problem, UsageProblem } from '../system/problem.ts';
import { printable } from '../system/text.ts';
import { timeText } from '../system/units.ts';
import { type Format, formatIn } from './diagnostic-options.ts';
import { paragraphs, print, printDiagnostic, tableOf } from './diagnostic-tables.ts';
import type { Column } from './output.ts';
import { wholeNumber } from './parsers.ts';
import { askFor } from './question.ts';
import { type Settings, text } from './settings.ts';

const COLUMNS: Column<DiagnosticView>[] = [
  { title: 'Id', cell: ({ id }) => id },
  { title: 'Start (UTC)', cell: ({ start }) => timeText(start) },
  { title: 'From', cell: ({ from }) => from },
  { title: 'Target', cell: ({ order }) => order.target },
  { title: 'Path', cell: ({ traceroute }) => traceroute?.change?.verdict ?? '' },
  { title: 'Incident', cell: ({ incident }) => incident ?? '' },
  { title: 'Outcome', cell: ({ text }) => text },
];

export async function run(settings: Settings): Promise<number> {
  const format = formatIn(settings);
  const [one, other] = await Promise.all(settings.operands.map((id) => traceWith(id, settings)));
  if (one && other) await compare(one, other, settings, format);
  else if (one) printDiagnostic(one, format);
  else await list(settings, format);
  return 0;
}

async function traceWith(id: string, settings: Settings): Promise<DiagnosticView> {
  if (!/^\w[\w.-]{0,63}$/.test(id))
    throw new UsageProblem(`the id is "${id.slice(0, 200)}"; give one that hpmm traces lists`);
  const { diagnostic } = await askFor<{ diagnostic: DiagnosticView }>(settings, 'diagnostic', {
    path: `diagnostics/${id}`,
  });
  const { operation } = diagnostic.order;
  if (operation !== 'traceroute')
    throw new Problem(`${id} is a ${operation}; give an id that hpmm traces lists`);
  return diagnostic;
}

async function list(settings: Settings, format: Format): Promise<void> {
  const query = {
    operation: 'traceroute',
    from: settings.optional('from', text),
    target: settings.optional('target', text),
    incident: settings.optional('incident', text),
    limit: settings.required('limit', wholeNumber(1, 1000)),
  };
  const { diagnostics: traces } = await askFor<{ diagnostics: DiagnosticView[] }>(
    settings,
    'diagnostics',
    { path: 'diagnostics', query },
  );
  const verdict =
    query.incident && format === 'table' ? await verdictOn(query.incident, settings) : '';
  print(format, {
    table: () => `${tableOf(COLUMNS, traces)[0] ?? 'No traces.'}\n\n${verdict}`,
    json: () => ({ traces }),
    xml: () => tracesAsXml(traces),
  });
}

/** It rests on all of the incident's traces, whichever are listed. */
async function verdictOn(incident: string, settings: Settings): Promise<string> {
  const { followUp } = await askFor<IncidentDetail>(settings, 'incident', {
    path: `incidents/${incident}`,
  });
  return printable(followUp?.text ?? '');
}

async function compare(
  one: DiagnosticView,
  other: DiagnosticView,
  settings: Settings,
  format: Format,
): Promise<void> {
  const [earlier, later] = one.start <= other.start ? [one, other] : [other, one];
  const { comparison } = await askFor<{ comparison: Comparison }>(settings, 'comparison', {
    path: `diagnostics/${later.id}/since/${earlier.id}`,
  });
  const title = `${titleOf(later)}, at ${timeText(later.start)} UTC`;
  const isAlike = titleOf(earlier) === titleOf(later);
  print(format, {
    table: () =>
      paragraphs(title, tableOf(COMPARISON_COLUMNS, comparison.hops), [
        comparison.text,
        ...(isAlike ? [] : [`The earlier one has other ends: ${titleOf(earlier)}.`]),
      ]),
    json: () => ({ comparison }),
    xml: () => tracesAsXml([earlier, later]),
  });
}
