/** Pings, traces and lookups, run by agents. */
import { Readable } from 'node:stream';
import { z } from 'zod';
import {
  diagnosticOrder,
  lookupOrder,
  mtraceOrder,
  pingOrder,
  tracerouteOrder,
} from '../../hierarchy/diagnostic-orders.ts';
import { Refusal } from '../../http/refusal.ts';
import { canonical, isAddress } from '../../packet/address.ts';
import { incidentId } from '../../report/incident.ts';
import { compare, traceBaseline } from '../diagnostics/comparison.ts';
import type { DiagnosticDesk } from '../diagnostics/desk.ts';
import {
  comparison,
  type DiagnosticView,
  diagnosticView,
  type TraceView,
} from '../diagnostics/views.ts';
import { tracesAsXml } from '../diagnostics/xml.ts';
import * as fields from './fields.ts';
import { type Route, route, type Sources } from './route.ts';

const id = z.string().regex(/^\w[\w.-]{0,63}$/, "expected an operation's id");
const params = z.strictObject({ id });
const answer = z.object({ diagnostic: diagnosticView });
const asking = {
  from: fields.agent,
  incident: incidentId.nullable().default(null).describe('One whose page is to show it'),
};

function deskOf({ diagnostics }: Sources): DiagnosticDesk {
  if (!diagnostics) throw new Refusal(409, 'no agents are running here; ask a station');
  return diagnostics;
}

async function traceWith(id: string, sources: Sources): Promise<[DiagnosticView, TraceView]> {
  const view = await deskOf(sources).find(id);
  if (view.traceroute) return [view, view.traceroute];
  throw new Refusal(409, `${id} is no trace that has sent a probe; see hpmm traces`);
}

export const diagnosticRoutes: Route[] = [
  route({
    name: 'listDiagnostics',
    summary: 'Pings, traces and lookups, the newest first',
    path: '/diagnostics',
    query: z.strictObject({
      from: fields.agent.optional(),
      operation: z.enum(['ping', 'traceroute', 'lookup', 'mtrace']).optional(),
      target: z
        .string()
        .max(255)
        .transform((text) => (isAddress(text) ? canonical(text) : text))
        .optional(),
      incident: incidentId.optional(),
      limit: fields.wholeNumber(1, 1000).default(20),
    }),
    answer: z.object({ diagnostics: z.array(diagnosticView) }),
    handle: async ({ query: { limit, incident, ...filter } }, { store, diagnostics }) => {
      const incidents = incident === undefined ? undefined : await store.idsOf(incident);
      return { diagnostics: (await diagnostics?.list({ ...filter, incidents }, limit)) ?? [] };
    },
  }),
  route({
    name: 'beginDiagnostic',
    summary:
      'Have an agent ping, trace or look up, under an id of your choice. The same request again begins no other',
    method: 'PUT',
    path: '/diagnostics/:id',
    params,
    body: z.discriminatedUnion('operation', [
      pingOrder.extend(asking).strict(),
      tracerouteOrder.extend(asking).strict(),
      lookupOrder.extend(asking).strict(),
      mtraceOrder.extend(asking).strict(),
    ]),
    answer,
    handle: async ({ params, body: { from, incident, ...order } }, sources) => ({
      diagnostic: await deskOf(sources).begin(params.id, {
        from,
        incident,
        order: diagnosticOrder.parse(order),
      }),
    }),
  }),
  route({
    name: 'getDiagnostic',
    summary: 'What an operation has found so far',
    path: '/diagnostics/:id',
    params,
    answer,
    handle: async ({ params }, sources) => ({ diagnostic: await deskOf(sources).find(params.id) }),
  }),
  route({
    name: 'stopDiagnostic',
    summary: 'Stop an operation, and keep what it has found',
    method: 'DELETE',
    path: '/diagnostics/:id',
    params,
    answer,
    handle: async ({ params }, sources) => ({ diagnostic: await deskOf(sources).stop(params.id) }),
  }),
  route({
    name: 'compareTraces',
    summary: 'How a trace differs from an earlier one',
    path: '/diagnostics/:id/since/:earlier',
    params: z.strictObject({ id, earlier: id }),
    answer: z.object({ comparison }),
    handle: async ({ params }, sources) => {
      const [, trace] = await traceWith(params.id, sources);
      const earlier = await traceWith(params.earlier, sources);
      return { comparison: compare(traceBaseline(...earlier), trace) };
    },
  }),
  route({
    name: 'exportTrace',
    summary: 'A trace as XML (RFC 5388)',
    path: '/diagnostics/:id/xml',
    params,
    answer: { type: 'application/xml; charset=utf-8', fileName: 'hpmm-trace.xml' },
    handle: async ({ params }, sources) => {
      const [view] = await traceWith(params.id, sources);
      return Readable.from([tracesAsXml([view])]);
    },
  }),
];
