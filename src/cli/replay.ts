import type { TreeNews } from '../hierarchy/tree-changes.ts';
import { type Replay, replay } from '../report/replay.ts';
import { exitStatusFor, incidentTable } from './incident-table.ts';
import { show } from './output.ts';
import type { Settings } from './settings.ts';

export async function run(settings: Settings): Promise<number> {
  const { incidents } = settings.flag('serve')
    ? await serve(settings)
    : print(settings, await replay(settings.operands));
  return exitStatusFor(incidents, settings);
}

function print(settings: Settings, replayed: Replay): Replay {
  const { incidents, damagedRecords } = replayed;
  if (damagedRecords > 0)
    process.stderr.write(`hpmm: ${damagedRecords} damaged records were left out\n`);
  show(settings, { incidents }, () => incidentTable(incidents));
  return replayed;
}

async function serve(settings: Settings): Promise<Replay> {
  const [{ Venue }, { entriesIn }, { createRecordedApi }] = await Promise.all([
    import('./serve.ts'),
    import('../agent/logbook.ts'),
    import('../station/recorded.ts'),
  ]);
  const venue = await Venue.of(settings);
  const news: TreeNews[] = [];
  const replayed = await replay(settings.operands, async (database) => {
    for await (const { entry } of entriesIn(database)) if (entry) news.push(entry);
  });
  const { reports } = print(settings, replayed);
  await venue.stay(await createRecordedApi({ origin: 'journals', reports, news }, venue.security));
  return replayed;
}
