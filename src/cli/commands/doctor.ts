import { AGENT } from './agent.ts';
import type { Command } from './command.ts';
import { json } from './shared-options.ts';

export const DOCTOR: Command = {
  name: 'doctor',
  summary: 'Check that an agent with these options would work on this host',
  options: {
    ...AGENT.options,
    duration: { kind: 'one', help: 'How long to listen for multicast', default: '3s' },
    json,
  },
  load: () => import('../doctor.ts'),
};
