import { z } from 'zod';
import { Refusal } from '../../http/refusal.ts';
import { noticeSchema } from '../domains/messages.ts';
import type { Peer } from '../domains/peer.ts';
import { borderTest, borderTestSpec, domainsView } from '../domains/views.ts';
import { testName } from '../tests/views.ts';
import { MAX_PAGE } from '../views.ts';
import * as fields from './fields.ts';
import { type Route, route, type Sources } from './route.ts';

const params = z.object({ peer: z.string().max(64) });
const testParams = params.extend({ id: testName });

export const domainRoutes: Route[] = [
  route({
    name: 'listDomains',
    summary: 'The peers, the border links, and the faults that peers have told of',
    path: '/domains',
    query: z.strictObject({
      limit: fields.wholeNumber(1, MAX_PAGE).default(100).describe('The most notices'),
    }),
    answer: domainsView,
    handle: ({ query }, { domains }) =>
      domains?.view(query.limit) ?? { domain: null, domains: [], notices: [] },
  }),
  route({
    name: 'listDisclosures',
    summary: 'What a peer is told of our incidents, word for word',
    path: '/domains/:peer/told',
    params,
    answer: z.object({ notices: z.array(noticeSchema.extend({ flows: z.array(z.string()) })) }),
    handle: ({ params: { peer } }, sources) => ({
      notices: [...peerOf(peer, sources).told.notices.values()],
    }),
  }),
  route({
    name: 'listBorderTests',
    summary: 'The last tests across the links to a peer, ours and its own, newest first',
    path: '/domains/:peer/tests',
    params,
    answer: z.object({ tests: z.array(borderTest) }),
    handle: ({ params: { peer } }, sources) => ({ tests: peerOf(peer, sources).tests.all }),
  }),
  route({
    name: 'beginBorderTest',
    summary: 'Test the links to a peer, under an id of your choice. The same id begins no other',
    method: 'PUT',
    path: '/domains/:peer/tests/:id',
    params: testParams,
    body: borderTestSpec,
    answer: z.object({ test: borderTest }),
    handle: ({ params: { peer, id }, body }, sources) => ({
      test: peerOf(peer, sources).tests.begin(id, body),
    }),
  }),
  route({
    name: 'getBorderTest',
    summary: 'A test across a border, with the results of the links that are done',
    path: '/domains/:peer/tests/:id',
    params: testParams,
    answer: z.object({ test: borderTest }),
    handle: ({ params: { peer, id } }, sources) => {
      const test = peerOf(peer, sources).tests.all.find((each) => each.id === id);
      if (!test) throw new Refusal(404, `there is no test ${id} among the last with ${peer}`);
      return { test };
    },
  }),
];

function peerOf(name: string, { domains }: Sources): Peer {
  const peer = domains?.peers.find((each) => each.name === name);
  if (!peer) throw new Refusal(404, 'there is no such peer; hpmm domains lists them');
  return peer;
}
