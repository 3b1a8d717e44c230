import { bitRateText, countText, groupText } from '../report/sentences.ts';
import type { FlowView } from '../station/views.ts';
import { type Column, show, table } from './output.ts';
import { ask } from './question.ts';
import type { Settings } from './settings.ts';

const COLUMNS: Column<FlowView>[] = [
  { title: 'SOURCE', cell: ({ source }) => source },
  { title: 'GROUP', cell: groupText },
  { title: 'PROTOCOL', cell: ({ protocol }) => protocol },
  { title: 'STATE', cell: ({ state }) => (state === 'active' ? state : state.toUpperCase()) },
  {
    title: 'PACKETS/S',
    cell: ({ packetsPerSecond }) => countText(packetsPerSecond),
    isNumeric: true,
  },
  { title: 'RATE', cell: ({ bitsPerSecond }) => bitRateText(bitsPerSecond), isNumeric: true },
  {
    title: 'JITTER',
    cell: ({ jitterMs }) => (jitterMs === null ? '-' : `${jitterMs.toFixed(2)} ms`),
    isNumeric: true,
  },
  { title: 'TTL', cell: ({ ttl }) => String(ttl), isNumeric: true },
  { title: 'ROOT', cell: ({ root }) => root },
  { title: 'AGENTS', cell: ({ agents }) => countText(agents), isNumeric: true },
  { title: 'NAME', cell: ({ name }) => name ?? '' },
];

export async function run(settings: Settings): Promise<number> {
  // A file of options may name an agent's interfaces, which is no request to tap them.
  if (
    settings.directness('interface') >
    Math.max(settings.directness('url'), settings.directness('station'))
  ) {
    return (await import('./local-flows.ts')).run(settings);
  }
  show(settings, await ask(settings, 'flows'), ({ flows }) =>
    flows.length > 0 ? table(COLUMNS, flows) : 'No agent sees any multicast flow.',
  );
  return 0;
}
