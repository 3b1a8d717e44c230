/** How things stand, now or at any past moment. */
import { z } from 'zod';
import { CLEAR_MS } from '../../report/incident-book.ts';
import { STATION } from '../../report/names.ts';
import { byUrgency } from '../../report/summary.ts';
import * as views from '../views.ts';
import * as fields from './fields.ts';
import { type Route, route } from './route.ts';

const LISTED = { open: 20, recent: 5 };
const TIMELINE_STEPS = 120;

const at = fields.moment.optional().describe('A past moment. Without it, now');
const nodeIds = fields.several(z.string().max(300), 200).default([]);

export const momentRoutes: Route[] = [
  route({
    name: 'getOverview',
    summary: 'The incidents that are open, and the size of the network',
    path: '/overview',
    query: z.strictObject({ at }),
    answer: views.overview,
    handle: async (
      { query },
      { store, directory, clock, wallClock, origin, agentPort, domains },
    ) => {
      const nowMs = wallClock.now();
      const { edition } = store;
      const open = await store.openAt(query.at);
      const endedByMs = (query.at ?? Infinity) - CLEAR_MS;
      const recent = await store.incidents({
        state: 'cleared',
        endedBy: endedByMs,
        limit: LISTED.recent,
      });
      return {
        origin,
        now: timeOf(nowMs),
        since: timeOf(Math.min(store.catalogue.firstMs, store.trees.firstMs, nowMs)),
        edition,
        agents: directory.census(clock.now()),
        agentPort,
        flowCount: store.trees.flowsAt(query.at).length,
        warningCount: directory.warnings(clock.now()).length,
        openCount: open.length,
        open: open.sort(byUrgency).slice(0, LISTED.open),
        unheardReporters: [...new Set(open.map(({ reportedBy }) => reportedBy))].filter(
          (name) => origin === 'live' && name !== STATION && !directory.isUp(name, clock.now()),
        ),
        recent: recent.incidents,
        peering: domains?.overview(),
      };
    },
  }),
  route({
    name: 'getScene',
    summary: "A flow's way through the network with its faults marked, folded to fit a screen",
    path: '/scene',
    query: z.strictObject({
      flow: fields.flow.optional(),
      at,
      unfold: nodeIds.describe('Nodes to open. One that is given again shows more children'),
      fold: nodeIds,
      focus: fields.agent.optional().describe('An agent that is to be drawn'),
    }),
    answer: views.scene,
    handle: ({ query: { flow, at: atMs, unfold, fold, focus } }, { scenes }) =>
      scenes.get({ flow, atMs, unfold, fold, focus }),
  }),
  route({
    name: 'getTimeline',
    summary: 'When there were incidents',
    path: '/timeline',
    query: z
      .strictObject({ since: fields.moment, until: fields.moment, at })
      .refine(({ since, until }) => !(since >= until), {
        path: ['until'],
        error: 'expected a time after since',
      }),
    answer: views.timeline,
    handle: ({ query: { since, until, at: atMs } }, { store: { catalogue }, wallClock }) => {
      const { previousMs, nextMs } = catalogue.momentsAround(atMs ?? wallClock.now());
      return {
        since: timeOf(since),
        until: timeOf(until),
        steps: catalogue.histogram(since, until, TIMELINE_STEPS),
        previous: Number.isFinite(previousMs) ? timeOf(previousMs) : null,
        next: nextMs < wallClock.now() ? timeOf(nextMs) : null,
      };
    },
  }),
];

function timeOf(ms: number): string {
  return new Date(ms).toISOString();
}
