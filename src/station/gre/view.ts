/** A GRE probing, as the API shows it. */
import { z } from 'zod';
import { greOrder } from '../../hierarchy/gre-messages.ts';

/** Why there is no figure. `docs/gre-probing.md` says what helps. */
export const GRE_REASONS = {
  dark: 'no probe came back',
  'no-witness': 'only a second agent can tell the two ways apart; give one as --witness',
  'witness-dark': 'nothing came of the witness, so the two ways cannot be told apart',
  'too-few-packets': 'too few probes were seen by both agents; raise --count',
  bursty:
    'the way back was out for so long that a probe and its answer could be lost together; use --method individual',
  overrun: "the agent's own socket dropped probes; lower --rate, or raise net.core.rmem_max",
};

export type GreReason = keyof typeof GRE_REASONS;

const count = z.int().nonnegative();

const figure = z.object({
  loss: z.number().nullable().describe('The share that is lost'),
  interval: z.tuple([z.number(), z.number()]).nullable().describe('Its 95% interval'),
  unknown: z
    .enum(Object.keys(GRE_REASONS) as GreReason[])
    .nullable()
    .describe('Why there is no figure'),
});

const result = z.object({
  sent: count,
  returned: count,
  witnessed: count.nullable().describe('Those that the witness heard, or whose answer came'),
  both: count.nullable(),
  toRouter: figure,
  fromRouter: figure,
  roundTrip: figure,
  notes: z.array(z.string()).describe('What went wrong, and what to check'),
});

export const greProbingView = z.object({
  id: z.string(),
  state: z.enum(['warming', 'counting', 'done', 'stopped', 'failed']),
  start: z.iso.datetime(),
  from: z.string(),
  witness: z.string().nullable(),
  ...greOrder.shape,
  tunnels: z
    .array(
      z.object({
        name: z.enum(['out', 'back', 'witness']),
        key: count,
        agent: z.string(),
        remote: z.string().describe("The agent's address, at which the router's tunnel must end"),
        address: z.string().describe("The router's address inside the tunnel"),
      }),
    )
    .describe('What the router must have'),
  result: result.nullable().describe('Once it is done'),
  failure: z.string().nullable(),
});

export type GreFigure = z.infer<typeof figure>;
export type GreResult = z.infer<typeof result>;
export type GreProbingView = z.infer<typeof greProbingView>;
