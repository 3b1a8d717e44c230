/** Keeps the map: draws it from the directory and the fieldbook, and says what surveyors are to ask. It is given the time. */
import { setImmediate } from 'node:timers/promises';
import type { Contact, ReplyTo } from '../../hierarchy/messages.ts';
import type { Directory, Inhabitant } from '../directory.ts';
import { Atlas } from './atlas.ts';
import { Chart } from './chart.ts';
import type { Device } from './devices.ts';
import { Fieldbook } from './fieldbook.ts';
import { assign, type Assignment, nextOrderFor, type Order, type Situation } from './orders.ts';
import { type AgentSighting, pathsOf } from './sightings.ts';

/** Each router is asked once a round. Rounds grow with the network, so that the station's load does not. */
const ROUND_MS = { shortest: 300_000, aRouter: 1000, longest: 7_200_000 };
/** What has not been confirmed for so many rounds is dropped. */
const ROUNDS_KEPT = 3.5;
/** A drawing is used for this long, which keeps a large one to a small share of the station's time. */
const DRAWING_MS = { shortest: 1000, aDevice: 2 };
/** An agent that has not answered an order gets none for this long, unless it restarts. */
const UNREACHABLE_MS = 300_000;
const MOST_ORDERS_AT_ONCE = 4;
/** After so many flows, and between the steps of a drawing, the station gets a turn for its other work. */
const FLOWS_AT_A_STRETCH = 20_000;

export interface Drawing extends Situation {
  assignments: readonly Assignment[];
}

export class Cartographer {
  private readonly book = new Fieldbook();
  private latest:
    { drawing: Promise<Drawing>; atlas?: Promise<Atlas>; untilMs: number } | undefined;
  /** What was due when the latest drawing was made, the longest overdue first. */
  private agenda: Order[] = [];
  private roundMs = ROUND_MS.shortest;
  /** The request that each agent is at work on, as JSON. */
  private readonly busy = new Map<string, string>();
  private readonly unreachable = new Map<string, { bootMs: number | undefined; untilMs: number }>();
  /** The directory makes a new contact for each status, so these last until the agent next speaks. */
  private readonly paths = new WeakMap<Contact, AgentSighting['paths']>();

  constructor(private readonly directory: Directory) {}

  atlas(nowMs: number): Promise<Atlas> {
    const latest = this.current(nowMs);
    return (latest.atlas ??= latest.drawing.then((drawing) => setImmediate(new Atlas(drawing))));
  }

  /** Call it once a second, and `settle` each order. An agent has one at a time. */
  async orders(nowMs: number): Promise<Order[]> {
    if (!this.directory.hasSurveyors) return [];
    await this.current(nowMs).drawing;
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

  private current(nowMs: number): NonNullable<Cartographer['latest']> {
    if (this.latest && nowMs < this.latest.untilMs) return this.latest;
    const latest = { drawing: this.draw(nowMs), untilMs: Infinity };
    const keep = (devices: number): void => {
      latest.untilMs = nowMs + Math.max(devices * DRAWING_MS.aDevice, DRAWING_MS.shortest);
    };
    latest.drawing.then(
      ({ chart }) => keep(chart.devices.all.length),
      () => keep(0),
    );
    return (this.latest = latest);
  }

  private async draw(nowMs: number): Promise<Drawing> {
    const { book } = this;
    const keepMs = ROUNDS_KEPT * this.roundMs;
    book.expire(keepMs, nowMs);
    const agents = await this.hearAgents(nowMs - keepMs, nowMs);
    const [answers, gateways] = [inOrder(book.answers), inOrder(book.gateways)];
    const chart = await setImmediate(new Chart({ agents, answers, gateways }));
    const surveyors = new Map<string, Device>();
    for (const agent of agents.toSorted((a, b) => a.contact.bootMs - b.contact.bootMs)) {
      const device = chart.devices.of(agent);
      if (device && this.canSurvey(agent, nowMs)) surveyors.set(agent.contact.name, device);
    }
    const situation = { chart, book, surveyors };
    const assignments = await setImmediate(assign(situation));
    const roundMs = assignments.length * ROUND_MS.aRouter;
    this.roundMs = Math.min(Math.max(roundMs, ROUND_MS.shortest), ROUND_MS.longest);
    this.agenda = assignments
      .flatMap((each) => nextOrderFor(each, situation, this.roundMs, nowMs) ?? [])
      .filter(({ agent, request }) => this.busy.get(agent) !== JSON.stringify(request))
      .sort((a, b) => a.dueMs - b.dueMs);
    return { ...situation, assignments };
  }

  /** An agent tells of each change, so its word holds for as long as it is up. */
  private async hearAgents(
    oldestMs: number,
    nowMs: number,
  ): Promise<(Inhabitant & AgentSighting)[]> {
    const agents = [];
    let work = 0;
    for (const agent of this.directory.inhabitants(nowMs)) {
      const { contact, isUp, upUntilMs, flows, pimRouters = [] } = agent;
      if (!this.paths.has(contact)) {
        this.paths.set(contact, pathsOf(flows?.values() ?? []));
        work += flows?.size ?? 0;
      }
      if (work >= FLOWS_AT_A_STRETCH) work = await setImmediate(0);
      const atMs = isUp ? nowMs : upUntilMs;
      const word = { paths: this.paths.get(contact) ?? [], pimRouters };
      agents.push({ ...agent, atMs, ...(atMs < oldestMs ? { paths: [], pimRouters: [] } : word) });
    }
    return agents;
  }

  private canSurvey({ contact, isUp, surveys = false }: Inhabitant, nowMs: number): boolean {
    const failure = this.unreachable.get(contact.name);
    if (failure && (nowMs >= failure.untilMs || failure.bootMs !== contact.bootMs))
      this.unreachable.delete(contact.name);
    return isUp && surveys && !this.unreachable.has(contact.name);
  }
}

/** By key, so that a new answer does not shuffle the drawing. */
function inOrder<T>(entries: ReadonlyMap<string, T>): T[] {
  return [...entries].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, entry]) => entry);
}
