import { once } from 'node:events';
import { incidentSchema } from '../report/incident.ts';
import { placeText } from '../report/sentences.ts';
import type { Query } from '../station/client.ts';
import { attributionText, ownerText } from '../station/domains/words.ts';
import { type IncidentView, MAX_PAGE } from '../station/views.ts';
import { causeOf, codeOf, messageOf, Problem, UsageProblem } from '../system/problem.ts';
import { printable } from '../system/text.ts';
import { exitStatusFor, incidentTable } from './incident-table.ts';
import { type Column, show } from './output.ts';
import { moment, multicastGroup, oneOf, wholeNumber } from './parsers.ts';
import { ask, call } from './question.ts';
import { type Settings, text } from './settings.ts';
import { adviceText } from './warning-list.ts';

const COLUMNS: Column<IncidentView>[] = [
  { title: 'OWNER', cell: ({ attribution }) => (attribution ? ownerText(attribution) : '') },
  { title: 'ACKNOWLEDGED', cell: ({ acknowledgement }) => acknowledgement?.by ?? '' },
  // For hpmm acknowledge.
  { title: 'ID', cell: ({ id, state }) => (state === 'open' ? id : '') },
];

export async function run(settings: Settings): Promise<number> {
  const filter = {
    state: settings.optional('state', oneOf(['open', 'cleared'])),
    kind: settings.all('kind', oneOf(incidentSchema.shape.kind.options)).join() || undefined,
    agent: settings.optional('agent', text),
    group: settings.optional('group', multicastGroup),
    since: settings.optional('since', moment),
    until: settings.optional('until', moment),
  };
  if (settings.flag('csv')) return exportCsv(settings, filter);
  const page = await ask(settings, 'incidents', {
    ...filter,
    limit: settings.required('limit', wholeNumber(1, MAX_PAGE)),
    cursor: settings.optional('cursor', text),
  });
  show(settings, page, ({ incidents }) =>
    [
      incidentTable(incidents, Date.now(), COLUMNS),
      ...incidents.flatMap(ownerNote),
      ...incidents.flatMap(warningNotes),
    ].join('\n\n'),
  );
  if (page.next && !settings.flag('json')) {
    process.stderr.write(`There are older ones: add --cursor ${printable(page.next)}\n`);
  }
  return exitStatusFor(page.incidents, settings);
}

/** An inner fault needs none, and nor does one that is settled and over. */
function ownerNote({ kind, state, location, attribution }: IncidentView): string[] {
  if (!attribution || !(attribution.doubt ?? (state === 'open' && attribution.peer))) return [];
  const heading = `Owner of the ${kind} at ${placeText(location)}: ${ownerText(attribution)}`;
  return [`${printable(heading)}\n  ${printable(attributionText(attribution))}`];
}

function warningNotes({ kind, location, warnings = [] }: IncidentView): string[] {
  return warnings.map((warning) =>
    adviceText(`Warning with the ${kind} at ${placeText(location)}: ${warning.code}`, warning),
  );
}

async function exportCsv(settings: Settings, query: Query): Promise<number> {
  const other = ['json', 'limit', 'cursor', 'fail-on-incident'].find(
    (name) => settings.directness(name) === 3,
  );
  if (other)
    throw new UsageProblem(`--csv writes all that match, and takes no --${other}; leave one out`);
  const { body } = await call(settings, { path: 'incidents.csv', query, expects: 'text/csv' });
  try {
    for await (const chunk of body ?? [])
      if (!process.stdout.write(chunk as Uint8Array)) await once(process.stdout, 'drain');
  } catch (error) {
    if (codeOf(error) !== 'EPIPE')
      throw new Problem(
        `the export is cut short (${messageOf(causeOf(error))}); check the station, and try again`,
      );
  }
  return 0;
}
