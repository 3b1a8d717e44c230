import { z } from 'zod';
import { Refusal } from '../../http/refusal.ts';
import { incidentId, incidentSchema } from '../../report/incident.ts';
import { followUpOf } from '../diagnostics/follow-up.ts';
import type { StationStore } from '../store.ts';
import * as views from '../views.ts';
import { incidentsAsCsv } from './csv.ts';
import * as fields from './fields.ts';
import { type Route, route } from './route.ts';

const MAX_DIAGNOSTICS = 100;

const { kind, state } = incidentSchema.shape;

const filter = z
  .strictObject({
    state,
    kind: fields.several(kind, kind.options.length, ','),
    agent: fields.agent.describe('One that the incident names'),
    group: fields.group,
    flow: fields.flow,
    since: fields.moment.describe('It had not ended before this'),
    until: fields.moment.describe('It had begun by this'),
    acknowledged: fields.yesOrNo,
  })
  .partial();

const inOrder = z.refine<z.infer<typeof filter>>(
  ({ since = -Infinity, until = Infinity }) => !(since > until),
  { path: ['until'], error: 'expected a time after since' },
);

const params = z.object({
  id: z.string().refine((id) => incidentId.safeParse(id).success, "expected an incident's id"),
});

export const incidentRoutes: Route[] = [
  route({
    name: 'listIncidents',
    summary: 'Open and cleared incidents, newest first',
    path: '/incidents',
    query: filter
      .extend({
        limit: fields.wholeNumber(1, views.MAX_PAGE).default(100),
        cursor: z
          .string()
          .regex(/^[\d\-T:.]{23}Z_[\da-f]+$/, 'expected the "next" of an earlier page')
          .optional(),
      })
      .check(inOrder),
    answer: views.incidentPage,
    handle: ({ query }, { store }) => store.incidents(query),
  }),
  route({
    name: 'exportIncidents',
    summary: 'All incidents that match, as CSV',
    path: '/incidents.csv',
    query: filter.check(inOrder),
    answer: { type: 'text/csv; charset=utf-8', fileName: 'hpmm-incidents.csv' },
    handle: ({ query }, { store }) => incidentsAsCsv(store, query),
  }),
  route({
    name: 'getIncident',
    summary: 'An incident with its evidence. The id of one that was merged leads to the whole',
    path: '/incidents/:id',
    params,
    answer: views.incidentDetail,
    handle: async ({ params: { id } }, { store, diagnostics }) => {
      const detail = await detailOf(store, id);
      const probed = await diagnostics?.list({ incidents: await store.idsOf(id) }, MAX_DIAGNOSTICS);
      return {
        ...detail,
        ...(probed?.length && { followUp: followUpOf(probed, detail.incident.end) }),
      };
    },
  }),
  route({
    name: 'acknowledge',
    summary: 'Say that someone has taken an incident on',
    method: 'PUT',
    path: '/incidents/:id/acknowledgement',
    params,
    body: z.strictObject({
      by: views.acknowledgement.shape.by,
      note: views.acknowledgement.shape.note.default(''),
    }),
    answer: z.object({ incident: views.incidentView }),
    handle: ({ params: { id }, body }, { store, wallClock }) =>
      acknowledge(store, id, { time: new Date(wallClock.now()).toISOString(), ...body }),
  }),
  route({
    name: 'withdrawAcknowledgement',
    summary: 'Take that back',
    method: 'DELETE',
    path: '/incidents/:id/acknowledgement',
    params,
    answer: z.object({ incident: views.incidentView }),
    handle: ({ params: { id } }, { store }) => acknowledge(store, id, undefined),
  }),
];

async function detailOf(store: StationStore, id: string): Promise<views.IncidentDetail> {
  return (await store.detail(id)) ?? unknown(id);
}

async function acknowledge(
  store: StationStore,
  id: string,
  acknowledgement: views.Acknowledgement | undefined,
): Promise<{ incident: views.IncidentView }> {
  const { incident } = await detailOf(store, id);
  return {
    incident: (await store.archive.acknowledge(incident.id, acknowledgement)) ?? unknown(id),
  };
}

function unknown(id: string): never {
  throw new Refusal(404, `there is no incident ${id} here; it may have been deleted for its age`);
}
