import { PEER_PORT } from '../../overlay/ports.ts';
import type { Option } from '../settings.ts';
import type { Command } from './command.ts';
import { question } from './shared-options.ts';
import { TESTING } from './testing.ts';

const AS_IN_TEST = [
  'port',
  'source-specific',
  'rate',
  'size',
  'dscp',
  'max-loss',
  'window',
  'fail-on-incident',
];

export const territory: Record<string, Option> = {
  inside: { kind: 'many', help: "A prefix of this domain's own addresses (repeatable)" },
  border: { kind: 'many', help: 'PEER=SUBNET of a link to another domain (repeatable)' },
};

export const peering: Record<string, Option> = {
  domain: { kind: 'one', help: 'The name that peers know this domain by' },
  ...territory,
  peer: { kind: 'many', help: "PEER=HOST[:PORT] of another domain's station (repeatable)" },
  'peer-key-file': { kind: 'many', help: 'PEER=FILE with the key of that peering (repeatable)' },
  'peer-listen': { kind: 'one', help: '[HOST]:PORT for peers', default: `:${PEER_PORT}` },
  'peer-test-group': {
    kind: 'many',
    help: 'PEER=GROUP[/LEN] for tests across that border (repeatable; default: no tests)',
  },
  'peer-test-rate': {
    kind: 'one',
    help: "The most packets a second in a peer's test",
    default: '200',
  },
  'peer-test-duration': {
    kind: 'one',
    help: "The longest that a peer's test may last",
    default: '1m',
  },
};

export const DOMAINS: readonly Command[] = [
  {
    name: 'domains',
    summary: 'List the peers, their links, and the faults that they tell of',
    options: {
      ...question,
      limit: { kind: 'one', help: 'How many faults to list', default: '20' },
    },
    load: () => import('../domains.ts'),
  },
  {
    name: 'test-border',
    operands: '<peer>',
    summary: 'Test each link to a peer, in both directions',
    options: {
      group: { kind: 'one', help: 'A group in --peer-test-group (default: the first)' },
      to: {
        kind: 'many',
        help: "An agent further in that receives the peer's stream too (repeatable)",
      },
      duration: { kind: 'one', help: 'How long to send on each link (default: 10s)' },
      ...Object.fromEntries(
        Object.entries(TESTING[0]?.options ?? {}).filter(([name]) => AS_IN_TEST.includes(name)),
      ),
      ...question,
    },
    load: () => import('../test-border.ts'),
  },
];
