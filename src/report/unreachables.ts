/** The details of an `unreachable-storm` warning. Outside scripts rely on these names. */
import { z } from 'zod';
import { MAX_PREFIXES } from '../detect/limits.ts';
import { isAddress, isCidr } from '../packet/address.ts';
import { REASONS } from '../packet/unreachable.ts';
import { agentName, count } from './incident.ts';
import { MAX_AS_NAME_LENGTH, MAX_LISTED_AGENTS } from './limits.ts';

const address = z.string().max(45).refine(isAddress);

const prefixGroups = z
  .array(
    z.object({
      prefix: z.string().max(49).refine(isCidr),
      only: address.nullable().describe('The address, if all the messages speak of the same one'),
      messages: count,
    }),
  )
  .max(MAX_PREFIXES);

const autonomousSystem = z.object({
  asn: count,
  name: z.string().max(MAX_AS_NAME_LENGTH).nullable(),
});
const asGroups = z.array(autonomousSystem.extend({ messages: count })).max(MAX_PREFIXES);

const byAs = z.object({
  router: autonomousSystem.nullable(),
  sources: asGroups,
  destinations: asGroups,
});

export const stormSchema = z.object({
  router: address.describe('Who sends the unreachables'),
  routerAgent: agentName.nullable().describe('The agent that has that address'),
  otherAddresses: z.array(address).max(MAX_LISTED_AGENTS).describe('It sends from these too'),
  heardBy: z.array(agentName).max(MAX_LISTED_AGENTS),
  messages: count.describe('At least so many since the storm began'),
  reasons: z.partialRecord(z.enum(REASONS), count),
  sources: prefixGroups.describe('Whose packets it turns back, the busiest first'),
  destinations: prefixGroups.describe('Where they were going'),
  byAs: byAs.optional().describe('Only with --as-table'),
});

export type AutonomousSystem = z.infer<typeof autonomousSystem>;
export type ByAs = z.infer<typeof byAs>;
export type Storm = z.infer<typeof stormSchema>;
