import type { FastifyInstance } from 'fastify';
import { type Metric, serveMetrics } from '../http/metrics.ts';
import { createServer, type Security } from '../http/server.ts';
import type { Log } from '../system/log.ts';
import { version } from '../system/version.ts';
import type { Directory } from './directory.ts';
import { coverageRoutes } from './http/coverage-routes.ts';
import { serveDashboard } from './http/dashboard.ts';
import { diagnosticRoutes } from './http/diagnostic-routes.ts';
import { domainRoutes } from './http/domain-routes.ts';
import { greRoutes } from './http/gre-routes.ts';
import { incidentRoutes } from './http/incident-routes.ts';
import { inferenceRoutes } from './http/inference-routes.ts';
import { mapRoutes } from './http/map-routes.ts';
import { momentRoutes } from './http/moment-routes.ts';
import { networkRoutes } from './http/network-routes.ts';
import { describe } from './http/openapi.ts';
import { pollRoutes } from './http/poll-routes.ts';
import { rosterRoutes } from './http/roster-routes.ts';
import { BASE, route, serveRoute, type Sources } from './http/route.ts';
import { testRoutes } from './http/test-routes.ts';
import { Cartographer } from './map/cartographer.ts';
import { StationMetrics } from './metrics.ts';
import { Scenes } from './scene/scene.ts';
import type { StationStore } from './store.ts';

export const ROUTES = [
  ...incidentRoutes,
  ...networkRoutes,
  ...coverageRoutes,
  ...mapRoutes,
  ...rosterRoutes,
  ...momentRoutes,
  ...inferenceRoutes,
  ...pollRoutes,
  ...diagnosticRoutes,
  ...testRoutes,
  ...greRoutes,
  ...domainRoutes,
  route({
    name: 'backUp',
    summary: 'The whole store as it is at this moment, for hpmm restore',
    path: '/backup',
    answer: { type: 'application/gzip', fileName: 'hpmm-backup.gz' },
    handle: (_request, { store, wallClock }) => store.backUp(wallClock.now()),
  }),
];

export interface ApiOptions extends Partial<
  Omit<Sources, 'store' | 'directory' | 'clock' | 'scenes'>
> {
  security?: Security;
  /** Beside those of the store and the directory. */
  metrics?: () => Metric[];
  log?: Log;
}

/** The station's HTTP side: the API, the metrics and the dashboard. */
export function createApi(
  store: StationStore,
  directory: Directory,
  clock: Sources['clock'],
  {
    wallClock = clock,
    origin = 'live',
    agentPort = null,
    cartographer = new Cartographer(directory),
    security = {},
    metrics,
    log,
    ...services
  }: ApiOptions = {},
): FastifyInstance {
  const api = createServer(security, log);
  const scenes = new Scenes(store, (agent) => directory.contactOf(agent)?.addresses ?? []);
  const sources = {
    store,
    directory,
    clock,
    wallClock,
    scenes,
    origin,
    agentPort,
    cartographer,
    ...services,
  };
  for (const each of ROUTES) serveRoute(api, each, sources);
  api.get(`${BASE}/openapi.json`, () => describe(ROUTES, version()));
  const own = new StationMetrics(store, directory);
  serveMetrics(api, async () => [...(await own.collect(clock.now())), ...(metrics?.() ?? [])]);
  serveDashboard(api);
  api.setNotFoundHandler((_request, reply) =>
    reply.code(404).send({ error: `no such route; ${BASE}/openapi.json lists them all` }),
  );
  return api;
}
