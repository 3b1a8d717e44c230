import { countText, namesText } from '../report/sentences.ts';
import type { AgentView } from '../station/views.ts';
import { type Column, show, table } from './output.ts';
import { ask } from './question.ts';
import type { Settings } from './settings.ts';
import { timeText } from '../system/units.ts';

const COLUMNS: Column<AgentView>[] = [
  { title: 'AGENT', cell: ({ name }) => name },
  {
    title: 'STATE',
    cell: ({ state, revoked }) => (state === 'up' ? state : revoked ? 'REVOKED' : 'DOWN'),
  },
  { title: 'FLOWS', cell: ({ flows }) => countText(flows), isNumeric: true },
  { title: 'LAST HEARD (UTC)', cell: ({ lastHeard }) => timeText(lastHeard) },
  { title: 'ADDRESSES', cell: ({ addresses }) => namesText(addresses) },
  { title: 'VERSION', cell: ({ version = '' }) => version },
];

export async function run(settings: Settings): Promise<number> {
  show(settings, await ask(settings, 'agents'), ({ agents }) =>
    agents.length > 0 ? table(COLUMNS, agents) : 'No agents yet. Start one with hpmm agent.',
  );
  return 0;
}
