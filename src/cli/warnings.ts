import { askStation } from '../station/client.ts';
import { show } from './output.ts';
import { httpUrl } from './parsers.ts';
import type { Settings } from './settings.ts';
import { warningList } from './warning-list.ts';

export async function run(settings: Settings): Promise<number> {
  show(settings, await askStation(settings.required('url', httpUrl), 'warnings'), ({ warnings }) =>
    warnings.length > 0 ? warningList(warnings) : 'No warnings.',
  );
  return 0;
}
