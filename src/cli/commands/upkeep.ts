import type { Command } from './command.ts';
import { json, question } from './shared-options.ts';

/** Those that look after a station's agents and its store. */
export const UPKEEP: readonly Command[] = [
  {
    name: 'forget',
    operands: '<agent>',
    summary: 'Drop an agent that is gone for good, and close its incidents',
    options: question,
    load: () => import('../forget.ts'),
  },
  {
    name: 'revoke',
    operands: '<agent>',
    summary: 'Shut an agent out of the network',
    options: { ...question, undo: { kind: 'flag', help: 'Admit it again' } },
    load: () => import('../revoke.ts'),
  },
  {
    name: 'backup',
    operands: '<file>',
    summary: "Save a running station's store",
    options: { ...question, force: { kind: 'flag', help: 'Replace the file if it exists' } },
    load: () => import('../backup.ts'),
  },
  {
    name: 'restore',
    operands: '<file>',
    summary: "Make a station's data folder from a backup",
    options: { data: { kind: 'one', help: 'The folder, made if missing (required)' }, json },
    load: () => import('../restore.ts'),
  },
];
