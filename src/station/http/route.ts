import type { Readable } from 'node:stream';
import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { checked } from '../../http/refusal.ts';
import type { Clock } from '../../system/clock.ts';
import type { DiagnosticDesk } from '../diagnostics/desk.ts';
import type { Directory } from '../directory.ts';
import type { Domains } from '../domains/domains.ts';
import type { GreRuns } from '../gre/runs.ts';
import type { Cartographer } from '../map/cartographer.ts';
import type { Readings } from '../meter.ts';
import type { Poller } from '../polling/poller.ts';
import type { Scenes } from '../scene/scene.ts';
import type { StationStore } from '../store.ts';
import type { TestDesk } from '../tests/desk.ts';
import type { Tomographer } from '../tomography/tomographer.ts';
import type { Overview } from '../views.ts';

export const BASE = '/api/v1';

/** What the routes answer from. */
export interface Sources {
  store: StationStore;
  directory: Directory;
  clock: Pick<Clock, 'now'>;
  wallClock: Pick<Clock, 'now'>;
  scenes: Scenes;
  cartographer: Cartographer;
  origin: Overview['origin'];
  agentPort: number | null;
  /** Only a live station has these. */
  readings?: Readings | undefined;
  tomographer?: Tomographer | undefined;
  tests?: TestDesk | undefined;
  diagnostics?: DiagnosticDesk | undefined;
  greRuns?: GreRuns | undefined;
  poller?: Poller | undefined;
  domains?: Domains | undefined;
}

/** An answer that is a file to save. */
export interface Download {
  type: string;
  fileName: string;
}

/** One definition gives a route its types, its checks and its part of the OpenAPI description. */
export interface Route<Query = unknown, Params = unknown, Body = unknown, Answer = unknown> {
  /** Its operation's id. */
  name: string;
  summary: string;
  method?: 'PUT' | 'DELETE';
  path: string;
  query?: z.ZodType<Query>;
  params?: z.ZodType<Params>;
  body?: z.ZodType<Body>;
  answer: z.ZodType<Answer> | Download;
  handle(
    request: { query: Query; params: Params; body: Body },
    sources: Sources,
  ): NoInfer<Answer> | Readable | Promise<NoInfer<Answer> | Readable>;
}

/** Holds the handler to its schemas. */
export function route<Query, Params, Body, Answer>(
  definition: Route<Query, Params, Body, Answer>,
): Route {
  return definition;
}

export function serveRoute(server: FastifyInstance, definition: Route, sources: Sources): void {
  const { method = 'GET', path, query = z.strictObject({}), params, body, answer } = definition;
  server.route({
    method,
    url: BASE + path,
    handler: async (request, reply) => {
      const input = {
        query: checked(query, request.query),
        params: params && checked(params, request.params),
        body: body && checked(body, request.body),
      };
      const result = await definition.handle(input, sources);
      if ('fileName' in answer)
        void reply
          .type(answer.type)
          .header('content-disposition', `attachment; filename="${answer.fileName}"`);
      return reply.send(result);
    },
  });
}
