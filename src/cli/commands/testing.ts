import { TEST } from '../../hierarchy/test-limits.ts';
import type { Option } from '../settings.ts';
import type { Command } from './command.ts';
import { question } from './shared-options.ts';

const number = (name: keyof typeof TEST, help: string): Option => ({
  kind: 'one',
  help,
  default: String(TEST[name].usual),
});
const time = (name: keyof typeof TEST, help: string): Option => ({
  kind: 'one',
  help,
  default: `${TEST[name].usual / 1000}s`,
});

/** Those that have agents send test streams, and show what came of it. */
export const TESTING: readonly Command[] = [
  {
    name: 'test',
    summary: 'Send a test stream between agents, now or on a schedule',
    options: {
      from: { kind: 'many', help: 'The agent that sends (required; repeatable)' },
      to: { kind: 'many', help: 'An agent that receives (repeatable; default: all others)' },
      group: { kind: 'one', help: 'A multicast group with no real traffic (required)' },
      port: number('port', 'UDP port'),
      'source-specific': {
        kind: 'flag',
        help: 'Join each sender alone, as always in 232/8 and ff3x::/96',
      },
      duration: {
        kind: 'one',
        help: 'How long to send (default: 10s, and 1m for each round of a standing test)',
      },
      rate: number('rate', 'Packets a second from each sender'),
      size: number('size', 'Bytes of UDP payload'),
      ttl: number('ttl', 'TTL or hop limit'),
      dscp: number('dscp', 'DSCP, as a number'),
      via: { kind: 'one', help: "The senders' interface (default: the group's route)" },
      'lead-in': {
        kind: 'one',
        help: 'Send uncounted packets for this long, while the receivers join',
      },
      'max-loss': {
        kind: 'one',
        help: 'A receiver fails above this loss in any window',
        default: '0%',
      },
      window: time('windowMs', 'The length of that window'),
      hold: time('holdMs', 'Agents give up after this long without the station'),
      force: { kind: 'flag', help: 'Test even if the group carries real traffic' },
      standing: { kind: 'flag', help: 'Go on testing wherever no real flow covers the path' },
      at: { kind: 'one', help: 'Begin at this time (UTC), or after this long' },
      every: { kind: 'one', help: 'Repeat at this interval' },
      as: { kind: 'one', help: 'The name of a standing or scheduled test (default: its group)' },
      'fail-on-incident': { kind: 'flag', help: 'Exit with status 1 unless every receiver passes' },
      ...question,
    },
    load: () => import('../test.ts'),
  },
  {
    name: 'tests',
    operands: '[id]',
    summary: "List schedules and tests, or show one test's results",
    options: {
      stop: { kind: 'flag', help: 'End the test with that id, or the schedule with that name' },
      limit: { kind: 'one', help: 'How many tests to list', default: '20' },
      ...question,
    },
    load: () => import('../tests.ts'),
  },
  {
    name: 'matrix',
    summary: 'Show who hears whom in tests',
    options: {
      group: { kind: 'one', help: 'Only the tests on this group' },
      at: { kind: 'one', help: 'As it was at this time (UTC), or this long ago' },
      from: { kind: 'one', help: "With --to: list that pair's history" },
      to: { kind: 'one', help: 'The receiver of that pair' },
      limit: { kind: 'one', help: 'How many results of its history', default: '20' },
      ...question,
    },
    load: () => import('../matrix.ts'),
  },
];
