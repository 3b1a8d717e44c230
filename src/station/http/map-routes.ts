import { Readable } from 'node:stream';
import { z } from 'zod';
import type { Incident } from '../../report/incident.ts';
import { dotOf } from '../map/dot.ts';
import { excerptView, type MapView, mapView } from '../map/view.ts';
import * as fields from './fields.ts';
import { type Route, route, type Sources } from './route.ts';

const text = z.string().max(255).optional();

export const mapRoutes: Route[] = [
  route({
    name: 'getMap',
    summary: 'The whole network: agents, routers, sources and their links',
    path: '/map',
    answer: mapView,
    handle: (_request, sources) => mapIn(sources),
  }),
  route({
    name: 'exportMap',
    summary: "The same in Graphviz's DOT",
    path: '/map.dot',
    answer: { type: 'text/vnd.graphviz; charset=utf-8', fileName: 'hpmm-map.dot' },
    handle: async (_request, sources) => Readable.from([dotOf(await mapIn(sources))]),
  }),
  route({
    name: 'getMapExcerpt',
    summary: 'As much of the map as a screen can show, with the ways to open incidents',
    path: '/map/excerpt',
    query: z.strictObject({
      focus: text.describe("A node's id or address, to be shown with its neighbours"),
      q: text.describe('Part of a name or an address'),
      limit: fields.wholeNumber(1, 500).default(40).describe('About how many nodes'),
    }),
    answer: excerptView,
    handle: async ({ query: { focus, q: search, limit } }, { cartographer, clock, store }) =>
      (await cartographer.atlas(clock.now())).excerpt({ focus, search, limit }, openIn(store)),
  }),
];

async function mapIn({ cartographer, clock, store }: Sources): Promise<MapView> {
  return (await cartographer.atlas(clock.now())).whole(openIn(store));
}

function openIn({ catalogue }: Sources['store']): Incident[] {
  return Array.from(catalogue.open.values(), ({ incident }) => incident);
}
