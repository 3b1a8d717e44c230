import { z } from 'zod';
import { adviceSchema, agentName } from './incident.ts';
import { stormSchema } from './unreachables.ts';

/** Something that may lead to damage or hide it. It is kept apart from incidents. */
export const warningSchema = adviceSchema.extend({
  /** The agent, or the capture, that sees it. */
  agent: agentName,
  interface: z.string().max(200).nullable(),
  since: z.iso.datetime({ precision: 3 }).nullable(),
  /** For `unreachable-storm`. An older station drops it, and shows the text. */
  unreachables: stormSchema.optional(),
});

export type Warning = z.infer<typeof warningSchema>;
