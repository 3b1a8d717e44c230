import { askStation } from '../station/client.ts';
import { MAX_PAGE } from '../station/views.ts';
import { printable } from '../system/text.ts';
import { exitStatusFor, incidentTable } from './incident-table.ts';
import { show } from './output.ts';
import { httpUrl, oneOf, wholeNumber } from './parsers.ts';
import { type Settings, text } from './settings.ts';

export async function run(settings: Settings): Promise<number> {
  const page = await askStation(settings.required('url', httpUrl), 'incidents', {
    state: settings.optional('state', oneOf(['open', 'cleared'])),
    limit: settings.required('limit', wholeNumber(1, MAX_PAGE)),
    cursor: settings.optional('cursor', text),
  });
  show(settings, page, ({ incidents }) => incidentTable(incidents));
  if (page.next && !settings.flag('json')) {
    process.stderr.write(`There are older ones: add --cursor ${printable(page.next)}\n`);
  }
  return exitStatusFor(page.incidents, settings);
}
