/** One-way loss to and from a router, by probes in GRE tunnels. */
import { z } from 'zod';
import { greOrder } from '../../hierarchy/gre-messages.ts';
import { GRE_DEFAULTS } from '../../hierarchy/gre-limits.ts';
import { Refusal } from '../../http/refusal.ts';
import type { GreRuns } from '../gre/runs.ts';
import { greProbingView } from '../gre/view.ts';
import * as fields from './fields.ts';
import { type Route, route, type Sources } from './route.ts';

const params = z.strictObject({
  id: z.string().regex(/^\w[\w.-]{0,63}$/, "expected a probing's id"),
});
const answer = z.object({ probing: greProbingView });
const { shape } = greOrder;

function runsOf({ greRuns }: Sources): GreRuns {
  if (!greRuns) throw new Refusal(409, 'no agents are running here; ask a station');
  return greRuns;
}

export const greRoutes: Route[] = [
  route({
    name: 'listGreProbings',
    summary: 'The GRE probings since the station started, the newest first',
    path: '/gre-probings',
    answer: z.object({ probings: z.array(greProbingView) }),
    handle: (_request, { greRuns }) => ({ probings: greRuns?.views ?? [] }),
  }),
  route({
    name: 'beginGreProbing',
    summary:
      'Begin a GRE probing under an id of your choice. The same request again begins no other',
    method: 'PUT',
    path: '/gre-probings/:id',
    params,
    body: z.strictObject({
      from: fields.agent,
      router: shape.router,
      witness: fields.agent.nullable().default(null).describe('Tells the two ways apart'),
      method: shape.method.default(GRE_DEFAULTS.method),
      count: shape.count.default(GRE_DEFAULTS.count),
      rate: shape.rate.default(GRE_DEFAULTS.rate),
      group: shape.group.default(GRE_DEFAULTS.group),
      inner: shape.inner.default(GRE_DEFAULTS.inner),
      force: shape.force.default(false),
    }),
    answer,
    handle: async ({ params: { id }, body }, sources) => ({
      probing: await runsOf(sources).begin(id, body),
    }),
  }),
  route({
    name: 'getGreProbing',
    summary: 'How far a GRE probing has got, and its result once it is done',
    path: '/gre-probings/:id',
    params,
    answer,
    handle: ({ params: { id } }, sources) => ({ probing: runsOf(sources).find(id).view }),
  }),
  route({
    name: 'stopGreProbing',
    summary: 'Stop a GRE probing, which then has no result',
    method: 'DELETE',
    path: '/gre-probings/:id',
    params,
    answer,
    handle: async ({ params: { id } }, sources) => {
      const run = runsOf(sources).find(id);
      await run.stop();
      return { probing: run.view };
    },
  }),
];
