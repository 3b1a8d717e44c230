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
  {
    name: 'completion',
    operands: '<shell>',
    summary: 'Print the completion script for bash, zsh or fish',
    options: {},
    load: () => import('../completion.ts'),
  },
];
