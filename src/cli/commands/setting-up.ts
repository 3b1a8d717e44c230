import type { Command } from './command.ts';
import { json } from './shared-options.ts';

/** Those that make a host ready. */
export const SETTING_UP: readonly Command[] = [
  {
    name: 'keygen',
    summary: 'Print a new network key',
    options: { json },
    load: () => import('../keygen.ts'),
  },
];
