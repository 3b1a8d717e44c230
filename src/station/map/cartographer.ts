/** Keeps the map: draws it from the directory and the fieldbook, and sends the surveyors out. No I/O, and no clock. */
import type { Contact, FlowStatus, ReplyTo } from '../../hierarchy/messages.ts';
import { isSamePath } from '../../hierarchy/path.ts';
import { flowOf } from '../../packet/flow.ts';
import type { Directory, Inhabitant } from '../directory.ts';
import { Chart } from './chart.ts';
import type { Device } from './devices.ts';
import { Fieldbook } from './fieldbook.ts';
import { assign, type Assignment, nextOrderFor, type Order } from './orders.ts';
import type { AgentSighting } from './sightings.ts';

/** Each router is asked once a round. Rounds grow with the network, so that the station's load does not. */
const ROUND_MS = { shortest: 300_000, aRouter: 1000, longest: 7_200_000 };
/** What has not been confirmed for so many rounds is dropped. */
const ROUNDS_KEPT = 3.5;
/** A drawing is used for this long, which keeps a large one to a small share of the station's time. */
const DRAWING_MS = { shortest: 1000, aDevice: 3 };
/** An agent that has not answered an order gets none for this long, unless it restarts. */
const UNREACHABLE_MS = 300_000;
const MOST_ORDERS_AT_ONCE = 4;
const MOST_PATHS = 256;

export interface Drawing {
  chart: Chart;
  book: Fieldbook;
  surveyors: ReadonlyMap<string, Device>;
  assignments: readonly Assignment[];
}

export class Cartographer {
  private readonly book = new Fieldbook();
  private latest: { drawing: Drawing; untilMs: number } | undefined;
  /** What was due when the latest drawing was made, the longest overdue first. */
  private agenda: (Order & { dueMs: number })[] = [];
  private roundMs = ROUND_MS.shortest;
  /** The request that each agent is at work on, as JSON. */
  private readonly busy = new Map<string, string>();
  private readonly unreachable = new Map<string, { bootMs: number | undefined; untilMs: number }>();
  /** The directory makes a new contact for each status, so these last until the agent next speaks. */
  private readonly paths = new WeakMap<Contact, AgentSighting['paths']>();

  constructor(
    private readonly directory: Pick<Directory, 'inhabitants' | 'contactOf' | 'hasSurveyors'>,
  ) {}

  drawing(nowMs: number): Drawing {
    if (this.latest && nowMs < this.latest.untilMs) return this.latest.drawing;
    const drawing = this.draw(nowMs);
    const lastsMs = drawing.chart.devices.all.length * DRAWING_MS.aDevice;
    this.latest = { drawing, untilMs: nowMs + Math.max(lastsMs, DRAWING_MS.shortest) };
    const roundMs = drawing.assignments.length * ROUND_MS.aRouter;
    this.roundMs = Math.min(Math.max(roundMs, ROUND_MS.shortest), ROUND_MS.longest);
    this.agenda = drawing.assignments
      .flatMap((each) => nextOrderFor(each, drawing, this.roundMs, nowMs) ?? [])
      .filter(({ agent, request }) => this.busy.get(agent) !== JSON.stringify(request))
      .sort((a, b) => a.dueMs - b.dueMs);
    return drawing;
  }

  /** Call it once a second, and `settle` each order. An agent has one at a time. */
  orders(nowMs: number): Order[] {
    if (!this.directory.hasSurveyors) return [];
    this.drawing(nowMs);
    const orders: Order[] = [];
    this.agenda = this.agenda.filter((order) => {
      if (this.busy.size >= MOST_ORDERS_AT_ONCE || this.busy.has(order.agent)) return true;
      this.busy.set(order.agent, JSON.stringify(order.request));
      orders.push(order);
      return false;
    });
    return orders;
  }

  /** With no reply if the agent has given none. */
  settle(
    { agent, request }: Order,
    reply: ReplyTo<Order['request']['type']> | undefined,
    nowMs: number,
  ): void {
    this.busy.delete(agent);
    if (request.type === 'survey-mrinfo' && reply && 'adjacencies' in reply) {
      this.book.noteMrinfo(agent, request.router, reply, nowMs);
    } else if (request.type === 'survey-gateways' && reply && 'owned' in reply) {
      this.book.noteProbes(agent, request.addresses, reply, nowMs);
    } else {
      const bootMs = this.directory.contactOf(agent)?.bootMs;
      this.unreachable.set(agent, { bootMs, untilMs: nowMs + UNREACHABLE_MS });
      this.agenda = this.agenda.filter((order) => order.agent !== agent);
    }
  }

  private draw(nowMs: number): Drawing {
    const { book, unreachable, directory } = this;
    const keepMs = ROUNDS_KEPT * this.roundMs;
    book.expire(keepMs, nowMs);
    for (const [agent, { bootMs, untilMs }] of unreachable)
      if (nowMs >= untilMs || directory.contactOf(agent)?.bootMs !== bootMs)
        unreachable.delete(agent);

    const agents = directory
      .inhabitants(nowMs)
      .map((each) => ({ ...each, ...this.wordOf(each, nowMs - keepMs, nowMs) }));
    const [answers, gateways] = [[...book.answers.values()], [...book.gateways.values()]];
    const chart = new Chart({ agents, answers, gateways });
    const surveyors = new Map<string, Device>();
    for (const agent of agents.toSorted((a, b) => a.contact.bootMs - b.contact.bootMs)) {
      const [{ name }, device] = [agent.contact, chart.devices.of(agent)];
      if (device && agent.isUp && agent.surveys && !unreachable.has(name))
        surveyors.set(name, device);
    }
    return { chart, book, surveyors, assignments: assign({ chart, book, surveyors }) };
  }

  /** An agent tells of each change, so its word holds for as long as it is up. */
  private wordOf(
    { contact, isUp, upUntilMs, flows, pimRouters = [] }: Inhabitant,
    oldestMs: number,
    nowMs: number,
  ): Pick<AgentSighting, 'paths' | 'pimRouters' | 'atMs'> {
    const atMs = isUp ? nowMs : upUntilMs;
    if (atMs < oldestMs) return { paths: [], pimRouters: [], atMs };
    const paths = this.paths.get(contact) ?? pathsOf(flows?.values() ?? []);
    this.paths.set(contact, paths);
    return { paths, pimRouters, atMs };
  }
}

function pathsOf(flows: Iterable<FlowStatus>): AgentSighting['paths'] {
  const paths = new Map<string, AgentSighting['paths'][number]>();
  let last: FlowStatus['path'] = [];
  for (const { flow, path } of flows) {
    if (paths.size >= MOST_PATHS) break;
    if (isSamePath(path, last)) continue;
    paths.set((last = path).join(), { path, source: flowOf(flow).source });
  }
  return [...paths.values()];
}
