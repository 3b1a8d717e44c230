import { replay } from '../report/replay.ts';
import { exitStatusFor, incidentTable } from './incident-table.ts';
import { show } from './output.ts';
import type { Settings } from './settings.ts';

export async function run(settings: Settings): Promise<number> {
  const { incidents, damagedRecords } = await replay(settings.operands);
  if (damagedRecords > 0)
    process.stderr.write(`hpmm: ${damagedRecords} damaged records were left out\n`);
  show(settings, { incidents }, () => incidentTable(incidents));
  return exitStatusFor(incidents, settings);
}
