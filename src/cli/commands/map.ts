import type { Command } from './command.ts';
import { question } from './shared-options.ts';

export const MAP: Command = {
  name: 'map',
  summary: "Show the network's routers and links, or export them",
  options: {
    ...question,
    format: { kind: 'one', help: 'table, json or dot', default: 'table' },
  },
  load: () => import('../map.ts'),
};
