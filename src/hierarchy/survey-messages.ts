/** What agents find out for a station's map: see docs/map.md. */
import { z } from 'zod';
import { MAX_HELLO_ADDRESSES } from '../control/lan.ts';
import { address } from './message-fields.ts';

export const MAX_PIM_ROUTERS = 256;
export const MAX_ADJACENCIES = 512;
/** Linux answers a host's first six probes at once, and the agent's traces need some of them. */
export const MAX_GATEWAY_PROBES = 4;

/** The addresses of each router whose hellos are heard. The first is on a subnet of the agent's. */
export const pimRouters = z
  .array(z.array(address).min(1).max(MAX_HELLO_ADDRESSES))
  .max(MAX_PIM_ROUTERS);

/** A router's interface, and one neighbour there. */
const adjacency = z.object({
  address,
  neighbour: address.nullable(),
  isTunnel: z.boolean(),
  isUp: z.boolean(),
});

export const surveyRequests = [
  z.object({ type: z.literal('survey-mrinfo'), router: address }),
  z.object({
    type: z.literal('survey-gateways'),
    addresses: z.array(address).max(MAX_GATEWAY_PROBES),
  }),
] as const;

export const surveyReplies = {
  /** There are no adjacencies if the router is silent, or the agent may not or cannot ask it. */
  'survey-mrinfo': z.object({
    hasAsked: z.boolean(),
    adjacencies: z.array(adjacency).max(MAX_ADJACENCIES),
  }),
  /** The addresses that have turned out to be a gateway's own. */
  'survey-gateways': z.object({
    owned: z.array(z.object({ address, gateway: address })).max(MAX_GATEWAY_PROBES),
  }),
};

export const SURVEY_REQUESTS = ['survey-mrinfo', 'survey-gateways'] as const;

export type Adjacency = z.infer<typeof adjacency>;
export type PimRouters = z.infer<typeof pimRouters>;
