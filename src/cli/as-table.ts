import type { AsTable } from '../report/autonomous-systems.ts';
import { type Settings, text } from './settings.ts';

export async function asTableOf(settings: Settings): Promise<AsTable | undefined> {
  const path = settings.optional('as-table', text);
  return path === undefined ? undefined : (await import('../report/as-file.ts')).openAsTable(path);
}
