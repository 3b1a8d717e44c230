import { once } from 'node:events';
import { type IncomingMessage, request as httpRequest, type RequestOptions } from 'node:http';
import { json } from 'node:stream/consumers';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { checked, Refusal } from '../../src/http/refusal.ts';
import { createServer, type Security } from '../../src/http/server.ts';
import type { Demo } from '../demo.ts';
import type { LabFault } from '../lab/network.ts';
import { type Breakage, BREAKAGES, type DemoView } from './breakage.ts';
import type { Stage } from './stage.ts';

const LINK = '/api/v1/demo/links/:node';
const PASSED_HEADERS = ['content-type', 'content-disposition'];
const breakageSchema = z.strictObject({ breakage: z.enum(Object.keys(BREAKAGES) as Breakage[]) });

/** The demo's station as the host's browser sees it, with the means to break and mend links. */
export async function createFront(demo: Demo, security: Security): Promise<FastifyInstance> {
  const { stage } = demo;
  const door = await stage.openDoor();
  const broken = new Map<string, { breakage: Breakage; fault: LabFault }>();
  const links = stage.plan.links.flatMap(({ upper, lower }) =>
    lower.map(({ node }) => ({ upstream: upper.node.name, node: node.name })),
  );
  const view = (): DemoView => ({
    isSimulated: stage.isSimulated,
    isTouring: demo.isTouring,
    links: links.map((link) => ({ ...link, breakage: broken.get(link.node)?.breakage ?? null })),
  });

  let lastChange: Promise<unknown> = Promise.resolve();
  const change = (
    { params }: FastifyRequest,
    breakage: Breakage | undefined,
  ): Promise<DemoView> => {
    const { node } = checked(z.object({ node: z.enum(links.map((link) => link.node)) }), params);
    const changed = lastChange.then(async () => {
      await demo.endTour();
      await broken.get(node)?.fault.mend();
      broken.delete(node);
      if (breakage) broken.set(node, { breakage, fault: await inflict(stage, node, breakage) });
      return view();
    });
    lastChange = changed.catch(() => undefined);
    return changed;
  };

  const front = createServer(security);
  front.put(LINK, (request) => change(request, checked(breakageSchema, request.body).breakage));
  front.delete(LINK, (request) => change(request, undefined));
  front.get('/api/v1/overview', async (request, reply) => {
    const answer = await pass(door, request);
    return reply
      .code(answer.statusCode ?? 502)
      .send({ ...((await json(answer)) as object), demo: view() });
  });
  for (const url of ['/api/*', '/metrics', '/*']) {
    front.all(url, { config: { isPublic: url === '/*' } }, async (request, reply) => {
      // The station might read a path otherwise than the router has.
      if (url === '/*' && !/^\/(\w+\.\w+|healthz)?(\?|$)/.test(request.url))
        throw new Refusal(404, 'no such route');
      const answer = await pass(door, request);
      for (const name of PASSED_HEADERS)
        if (answer.headers[name]) void reply.header(name, answer.headers[name]);
      return reply.code(answer.statusCode ?? 502).send(answer);
    });
  }
  return front;
}

function inflict(stage: Stage, node: string, breakage: Breakage): Promise<LabFault> {
  const at = { type: 'link', node } as const;
  if (breakage === 'cut') return stage.cut(node);
  if (breakage === 'outage') return stage.inject({ kind: breakage, at });
  return stage.inject({ kind: breakage, percent: breakage === 'loss' ? 5 : 10, at });
}

async function pass(
  door: RequestOptions,
  { method, url: path, body }: FastifyRequest,
): Promise<IncomingMessage> {
  const headers = {
    host: 'localhost',
    ...(body !== undefined && { 'content-type': 'application/json' }),
  };
  const request = httpRequest({ ...door, method, path, headers }).end(JSON.stringify(body));
  const [answer] = (await once(request, 'response')) as [IncomingMessage];
  return answer;
}
