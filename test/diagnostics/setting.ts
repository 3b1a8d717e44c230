/** A station's diagnostics in virtual time, with agents that tell what a test has scripted. */
import { expect, onTestFinished } from 'vitest';
import { NO_FINDINGS } from '../../src/hierarchy/diagnostic-messages.ts';
import { replySchemas, requestSchema } from '../../src/hierarchy/messages.ts';
import { createApi } from '../../src/station/api.ts';
import { DiagnosticDesk } from '../../src/station/diagnostics/desk.ts';
import { IncidentTracer } from '../../src/station/diagnostics/incident-tracer.ts';
import { diagnosticView } from '../../src/station/diagnostics/views.ts';
import { Directory } from '../../src/station/directory.ts';
import { StationStore } from '../../src/station/store.ts';
import { quietLog, statusOf, TEN } from '../station/setting.ts';

/** A hop is an address, null for a silent one, or an address with `!` for "unreachable". */
export function traceTo(target, hops) {
  const probes = hops.map((hop, index) => {
    const address = hop?.replace('!', '') ?? null;
    const [type, code] = hop?.endsWith('!') ? [3, 0] : address === target ? [3, 3] : [11, 0];
    return {
      hop: index + 1,
      number: 1,
      status: !hop ? 'requestTimedOut' : hop.endsWith('!') ? 'noRouteToTarget' : 'responseReceived',
      address,
      rttMs: hop && 1.9,
      icmp: hop && { type, code },
      timeMs: TEN + index,
    };
  });
  return { aim: { address: target, source: null, interfaceIndex: 0 }, probes };
}

/** `script(agent, order)` gives an operation's findings, of which the agent tells one probe at each look. */
export async function desk(script, { reaches = () => true } = {}) {
  const [store, directory, log] = [await StationStore.inMemory(), new Directory(), quietLog()];
  let nowMs = TEN;
  const clock = { now: () => nowMs };
  const [asked, held] = [[], new Map()];
  const ask = async (agent, unchecked) => {
    const request = requestSchema.parse(unchecked);
    if (!reaches(agent, request)) throw new Error('no answer in time');
    if (request.type === 'diagnose') {
      asked.push(`${agent} ${request.order.target}`);
      held.set(request.id, { ...NO_FINDINGS, ...script(agent, request.order) });
    }
    const { has = 0 } = request;
    const found = held.get(request.id);
    const progress = found && {
      ...found,
      probes: found.probes.slice(has, has + 1),
      isOver: has + 1 >= found.probes.length,
    };
    return replySchemas[request.type].parse({ progress: progress ?? null });
  };
  const wait = (ms) => new Promise((resolve) => setImmediate(resolve, (nowMs += ms)));
  const sources = { store, directory, ask, clock, wallClock: clock, wait, log };
  const diagnostics = new DiagnosticDesk({ ...sources, records: store.diagnostics });
  const tracer = new IncidentTracer({ ...sources, desk: diagnostics });
  onTestFinished(async () => {
    tracer.close();
    await diagnostics.close();
  });
  const api = createApi(store, directory, clock, { diagnostics });
  const call = (path, method = 'GET', body = undefined) =>
    api.inject({ url: `/api/v1/${path}`, method, body });
  const get = async (path) => (await call(path)).json();
  const settled = async (look) => {
    for (let turns = 0; turns < 100_000; turns++) {
      const found = await look();
      if (found) return found;
      await new Promise(setImmediate);
    }
    throw new Error('it never came');
  };
  return {
    ...{ store, directory, asked, held, call, get, settled },
    register(name, addresses, rest = { tracesIncidents: true }) {
      const contact = { name, bootMs: 1, port: 1, addresses, forwards: false };
      directory.register(statusOf(name, [], { contact, ...rest }), '127.0.0.1', nowMs);
    },
    async run(id, body) {
      nowMs += 1000;
      await call(`diagnostics/${id}`, 'PUT', { from: 'h', operation: 'traceroute', ...body });
      return settled(async () => {
        const { diagnostic } = await get(`diagnostics/${id}`);
        expect(diagnosticView.parse(diagnostic)).toEqual(diagnostic);
        return diagnostic.state !== 'running' && diagnostic;
      });
    },
  };
}
