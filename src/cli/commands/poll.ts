import { PER_ROUND, WINDOW_MS } from '../../hierarchy/poll-limits.ts';
import type { Command } from './command.ts';
import { question } from './shared-options.ts';

export const POLL: Command = {
  name: 'poll',
  summary: 'Ask all agents which of them see more than some loss',
  options: {
    loss: { kind: 'one', help: 'The percent of a flow that may be lost', default: '1%' },
    group: { kind: 'one', help: 'Only the flows of this multicast group' },
    flow: { kind: 'one', help: 'Only [SOURCE@]GROUP[:PORT]' },
    window: {
      kind: 'one',
      help: 'How long each agent measures',
      default: `${WINDOW_MS.usual / 1000}s`,
    },
    'per-round': {
      kind: 'one',
      help: 'The answers to aim for in a round',
      default: String(PER_ROUND.usual),
    },
    guess: { kind: 'one', help: 'How many agents may see more (default: all)' },
    ...question,
  },
  load: () => import('../poll.ts'),
};
