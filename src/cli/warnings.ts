import { show } from './output.ts';
import { ask } from './question.ts';
import type { Settings } from './settings.ts';
import { warningList } from './warning-list.ts';

export async function run(settings: Settings): Promise<number> {
  show(settings, await ask(settings, 'warnings'), ({ warnings }) =>
    warnings.length > 0 ? warningList(warnings) : 'No warnings.',
  );
  return 0;
}
