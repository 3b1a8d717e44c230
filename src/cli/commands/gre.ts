import { GRE_DEFAULTS, GRE_METHODS } from '../../hierarchy/gre-limits.ts';
import type { Command } from './command.ts';
import { question } from './shared-options.ts';

export const GRE: Command = {
  name: 'gre',
  summary: 'Measure one-way loss to and from a router, through GRE tunnels',
  options: {
    from: { kind: 'one', help: 'The agent that probes (required)' },
    router: { kind: 'one', help: 'The address at which its tunnels end (required)' },
    witness: { kind: 'one', help: 'A second agent, which tells the two ways apart' },
    method: { kind: 'one', help: GRE_METHODS.join(' or '), default: GRE_DEFAULTS.method },
    count: { kind: 'one', help: 'How many probes', default: String(GRE_DEFAULTS.count) },
    rate: { kind: 'one', help: 'Probes a second', default: String(GRE_DEFAULTS.rate) },
    group: { kind: 'one', help: 'The group that they go to', default: GRE_DEFAULTS.group },
    inner: { kind: 'one', help: 'The addresses inside the tunnels', default: GRE_DEFAULTS.inner },
    force: { kind: 'flag', help: 'Even if the group carries real traffic' },
    ...question,
  },
  load: () => import('../gre.ts'),
};
