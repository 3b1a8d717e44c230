/** The agents, flows, trees and warnings, as they are now. */
import { z } from 'zod';
import { Refusal } from '../../http/refusal.ts';
import { type FlowKey, flowOf, keyOf } from '../../packet/flow.ts';
import { count } from '../../report/incident.ts';
import { groupText } from '../../report/sentences.ts';
import { type Warning, warningSchema } from '../../report/warning.ts';
import type { Wanted } from '../meter.ts';
import * as views from '../views.ts';
import * as fields from './fields.ts';
import { type Route, route, type Sources } from './route.ts';

/** Each may cost a connection to an agent. */
const MAX_READINGS = 100;

const search = z
  .strictObject({
    q: z.string().max(200).describe('Words that must all be in its names or addresses'),
    limit: fields.wholeNumber(1, views.MAX_PAGE).describe('Without it, all are listed'),
    offset: fields.wholeNumber(0, 10_000_000),
  })
  .partial();
const total = count.optional().describe('How many match; only with limit');

export const networkRoutes: Route[] = [
  route({
    name: 'listAgents',
    summary: 'The agents, by name',
    path: '/agents',
    query: search.extend({
      state: views.agentView.shape.state.optional(),
      name: fields.agent.optional(),
      flow: fields.flow.optional(),
    }),
    answer: z.object({ agents: z.array(views.agentView), total }),
    handle: ({ query }, { store: { roster }, directory, clock }) => {
      const all = directory
        .agents(clock.now(), query.flow)
        .filter(
          ({ state, name }) => (query.state ?? state) === state && (query.name ?? name) === name,
        );
      const { found, ...rest } = searched(all, query, ({ name, addresses }) => [
        name,
        ...addresses,
      ]);
      const agents = found.map((agent) => ({
        ...agent,
        identity: roster.identityOf(agent.name),
        ...(roster.isRevoked(agent.name) && { revoked: true as const }),
      }));
      return { agents, ...rest };
    },
  }),
  route({
    name: 'listFlows',
    summary: 'The flows, as their first agents see them',
    path: '/flows',
    query: search.extend({
      agent: fields.agent.optional(),
      group: fields.group.optional(),
      flow: fields.flow.optional(),
    }),
    answer: z.object({ flows: z.array(views.flowView), total }),
    handle: ({ query }, { store, directory, clock }) => {
      const { agent } = query;
      const all = directory.flows(
        clock.now(),
        (flow) =>
          isAskedFor(flow, query) && (agent === undefined || directory.seesFlow(agent, flow)),
      );
      const { found, ...rest } = searched(all, query, (flow) => [
        flow.source,
        groupText(flow),
        flow.name ?? '',
        flow.protocol,
      ]);
      const hit = new Map<FlowKey, number>();
      for (const { incident } of store.catalogue.open.values())
        for (const flow of incident.flows.map(keyOf)) hit.set(flow, (hit.get(flow) ?? 0) + 1);
      return {
        flows: found.map((flow) => ({ ...flow, openIncidents: hit.get(keyOf(flow)) })),
        ...rest,
      };
    },
  }),
  route({
    name: 'listTrees',
    summary: "Each flow's tree of agents",
    path: '/trees',
    query: z.strictObject({ group: fields.group, flow: fields.flow }).partial(),
    answer: z.object({ trees: z.array(views.treeView) }),
    handle: ({ query }, { directory, clock }) => ({
      trees: directory.trees(clock.now(), (flow) => isAskedFor(flow, query)),
    }),
  }),
  route({
    name: 'listWarnings',
    summary: 'What may lead to damage, or hide it',
    path: '/warnings',
    query: search.extend({ agent: fields.agent.optional() }),
    answer: z.object({ warnings: z.array(warningSchema), total }),
    handle: ({ query }, { directory, clock }) => {
      const all = directory
        .warnings(clock.now())
        .filter((warning) => query.agent === undefined || concerns(warning, query.agent));
      const { found, ...rest } = searched(all, query, ({ code, agent, text }) => [
        code,
        agent,
        text,
      ]);
      return { warnings: found, ...rest };
    },
  }),
  route({
    name: 'readFigures',
    summary: 'Rate, loss and jitter, fetched from agents for this request',
    path: '/readings',
    query: z.strictObject({
      agent: fields
        .several(fields.agent, MAX_READINGS)
        .default([])
        .describe("Without it, each flow's first agent"),
      flow: fields
        .several(fields.flow, MAX_READINGS)
        .default([])
        .describe("Without it, all of each agent's flows together"),
    }),
    answer: views.readings,
    handle: async ({ query }, sources) => {
      const wanted = wantedBy(query.agent, query.flow, sources);
      return { readings: (await sources.readings?.read(wanted)) ?? [] };
    },
  }),
];

function concerns({ agent, unreachables: storm }: Warning, name: string): boolean {
  return [agent, storm?.routerAgent, ...(storm?.heardBy ?? [])].includes(name);
}

function isAskedFor(
  key: FlowKey,
  { flow, group }: { flow?: FlowKey | undefined; group?: string | undefined },
): boolean {
  return (flow ?? key) === key && (group === undefined || flowOf(key).group === group);
}

function searched<T>(
  all: T[],
  { q = '', limit, offset = 0 }: z.infer<typeof search>,
  textsOf: (item: T) => string[],
): { found: T[]; total?: number } {
  const words = q.toLowerCase().split(/\s+/).filter(Boolean);
  const matches = (item: T): boolean => {
    const text = textsOf(item).join(' ').toLowerCase();
    return words.every((word) => text.includes(word));
  };
  const found = words.length > 0 ? all.filter(matches) : all;
  if (limit === undefined) return { found: found.slice(offset) };
  return { found: found.slice(offset, offset + limit), total: found.length };
}

function wantedBy(agents: string[], flows: FlowKey[], { directory, clock }: Sources): Wanted[] {
  if (agents.length + flows.length === 0)
    throw new Refusal(400, 'agent: expected an agent, or a flow');
  if (agents.length * flows.length > MAX_READINGS)
    throw new Refusal(400, `flow: expected at most ${MAX_READINGS} pairs of an agent and a flow`);
  if (flows.length === 0) return agents.map((agent) => ({ agent, flow: undefined }));
  if (agents.length > 0) return agents.flatMap((agent) => flows.map((flow) => ({ agent, flow })));
  const keys = new Set(flows);
  return directory
    .flows(clock.now(), (flow) => keys.has(flow))
    .map((flow) => ({ agent: flow.root, flow: keyOf(flow) }));
}
