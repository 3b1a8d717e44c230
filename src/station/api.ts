import { fastify, type FastifyInstance } from 'fastify';
import { z } from 'zod';
import type { Clock } from '../system/clock.ts';
import type { Directory } from './directory.ts';
import type { StationStore } from './store.ts';
import { MAX_PAGE } from './views.ts';

const incidentQuery = z.strictObject({
  limit: z.coerce.number().int().min(1).max(MAX_PAGE).default(100),
  cursor: z
    .string()
    .regex(/^[\d\-T:.]{23}Z_[\da-f]+$/, 'expected the "next" of an earlier page')
    .optional(),
  state: z.enum(['open', 'cleared']).optional(),
});

/** The station's HTTP routes. */
export function createApi(
  store: StationStore,
  directory: Directory,
  clock: Pick<Clock, 'now'>,
): FastifyInstance {
  const api = fastify({ forceCloseConnections: true });
  api.get('/healthz', () => ({ status: 'ok' }));
  api.get('/api/v1/agents', () => ({ agents: directory.agents(clock.now()) }));
  api.get('/api/v1/trees', () => ({ trees: directory.trees(clock.now()) }));
  api.get('/api/v1/flows', () => ({ flows: directory.flows(clock.now()) }));
  api.get('/api/v1/warnings', () => ({ warnings: directory.warnings(clock.now()) }));
  api.get('/api/v1/incidents', async (request, reply) => {
    const query = incidentQuery.safeParse(request.query);
    if (query.success) return store.incidents(query.data);
    const reasons = query.error.issues.map(({ path, message }) => [...path, message].join(': '));
    return reply.code(400).send({ error: reasons.join('; ') });
  });
  api.setNotFoundHandler((_request, reply) =>
    reply
      .code(404)
      .send({ error: 'no such route; try /api/v1/incidents, trees, agents, flows or warnings' }),
  );
  return api;
}
