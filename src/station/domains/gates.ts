import { isOnLink } from '../../hierarchy/territory.ts';
import type { Cidr } from '../../packet/address.ts';
import type { FlowKey } from '../../packet/flow.ts';
import type { Clock } from '../../system/clock.ts';
import type { Ask } from '../ask.ts';
import type { Directory } from '../directory.ts';
import { type Course, SpellLog } from './spells.ts';

/** Enough for a pair of routers and a host beside them. */
const MAX_GATES_OF_LINK = 3;
/** A slower answer says too little about when it was true. */
const MAX_READ_MS = 800;
/** A gate that has not answered for this long does not watch its link. */
const WATCHED_MS = 5000;

/** An agent with an address on a border link. */
export interface Gate {
  agent: string;
  link: Cidr;
  /** Its interface there. */
  via?: string;
  log: SpellLog;
  heardMs: number;
  /** Add it to a time by the agent's wall clock, to get one by the station's steady clock. */
  offsetMs: number;
  isAsked: boolean;
}

/** A flow at a gate. */
export interface Crossing extends Course {
  gate: Gate;
}

/** Chooses the agents that watch the border links, and keeps what they see. */
export class Gates {
  private readonly gates = new Map<string, Gate>();

  constructor(
    private readonly links: readonly Cidr[],
    private readonly directory: Directory,
    private readonly ask: Ask,
    private readonly clock: Pick<Clock, 'now'>,
  ) {}

  /** One gate that hangs holds no other up. */
  read(): void {
    for (const [key, { agent }] of this.gates)
      if (!this.directory.contactOf(agent)) this.gates.delete(key);
    for (const link of this.links)
      for (const agent of this.agentsOn(link).slice(0, MAX_GATES_OF_LINK))
        void this.readGate(this.gateOf(agent, link));
  }

  /** Those that are up, routers first. */
  private agentsOn(link: Cidr): string[] {
    return this.directory
      .witnesses(this.clock.now())
      .map(({ contact }) => contact)
      .filter(({ addresses }) => isOnLink(addresses, link))
      .sort((a, b) => Number(b.forwards) - Number(a.forwards))
      .map(({ name }) => name);
  }

  watching(link: Cidr): Gate[] {
    const sinceMs = this.clock.now() - WATCHED_MS;
    return [...this.gates.values()].filter((gate) => gate.link === link && gate.heardMs > sinceMs);
  }

  /** Those that are on the most links first, so that few agents cover all. */
  forTests(link: Cidr): Gate[] {
    const all = this.links.flatMap((each) => this.watching(each));
    const reach = ({ agent }: Gate): number => all.filter((gate) => gate.agent === agent).length;
    return this.watching(link).sort((a, b) => reach(b) - reach(a));
  }

  /** Where a flow has been seen on these links: the latest first, and a forwarder's before a listener's. */
  crossingsOf(flow: FlowKey, links: readonly Cidr[]): Crossing[] {
    const sinceMs = this.clock.now() - WATCHED_MS;
    const rank = ({ atMs, reading }: Course): number =>
      atMs < sinceMs ? 0 : (reading.isPaused ? 1 : 3) + Number(reading.isOutgoing);
    return [...this.gates.values()]
      .filter(({ link }) => links.includes(link))
      .flatMap((gate) => {
        const course = gate.log.courseOf(flow);
        return course ? [{ ...course, gate }] : [];
      })
      .sort((a, b) => rank(b) - rank(a));
  }

  private gateOf(agent: string, link: Cidr): Gate {
    const key = `${agent} ${link}`;
    const gate = this.gates.get(key) ?? {
      agent,
      link,
      log: new SpellLog(),
      heardMs: -Infinity,
      offsetMs: 0,
      isAsked: false,
    };
    this.gates.set(key, gate);
    return gate;
  }

  private async readGate(gate: Gate): Promise<void> {
    if (gate.isAsked) return;
    gate.isAsked = true;
    const askedMs = this.clock.now();
    const reply = await this.ask(gate.agent, { type: 'border', link: gate.link }).catch(
      () => undefined,
    );
    const nowMs = this.clock.now();
    gate.isAsked = false;
    if (reply?.via === undefined || nowMs - askedMs > MAX_READ_MS) return;
    gate.via = reply.via;
    gate.heardMs = Math.round((askedMs + nowMs) / 2);
    gate.offsetMs = gate.heardMs - reply.wallMs;
    gate.log.note(reply.flows, gate.heardMs);
  }
}
