/** Tells a storm of unreachables from those that every network has. */
import type { Datagram } from '../packet/datagram.ts';
import { Unreachable } from '../packet/unreachable.ts';
import { Busiest, keyFor } from './busiest.ts';
import { UnreachableTally, type Unreachables } from './unreachable-tally.ts';

const WINDOW_MS = 60_000;
/** A storm is over after so long without a message, or after a window with less than half of what began it. */
const CALM_MS = 30_000;
/** Messages in a window to all but the busiest host. Many routers send no more than two a second. */
const CROWD_MESSAGES = 100;
/** One host makes a storm only by trying the same few targets far more often than a scanner would. */
const INSISTENCE = { messages: 1000, perTarget: 20 };
/** For each interface, and for each router and window. */
const MOST = { routers: 64, targets: 1024 };

/** What one router has been saying at one tap. */
class Episode {
  isStorm = false;
  readonly tally: UnreachableTally;
  private lastMs: number;
  private window: Window;

  constructor(first: Unreachable, nowMs: number) {
    this.tally = new UnreachableTally(first);
    this.lastMs = nowMs;
    this.window = new Window(nowMs);
  }

  get messages(): number {
    return this.tally.messages;
  }

  add(message: Unreachable, nowMs: number): void {
    if (nowMs >= this.window.endMs) this.window = new Window(nowMs);
    this.lastMs = nowMs;
    this.tally.add(message);
    this.window.add(message);
    this.isStorm ||= this.window.reaches(1);
  }

  isOver(nowMs: number): boolean {
    if (nowMs - this.lastMs >= CALM_MS) return true;
    return nowMs >= this.window.endMs && !(this.isStorm && this.window.reaches(0.5));
  }
}

class Window {
  readonly endMs: number;
  private messages = 0;
  private toBusiest = 0;
  private readonly hosts = new Map<number, number>();
  private readonly targets = new Set<number>();

  constructor(startMs: number) {
    this.endMs = startMs + WINDOW_MS;
  }

  add({ source, destination, protocol, port }: Unreachable): void {
    const { hosts, targets } = this;
    // Nothing that comes later can undo this.
    if (this.messages - this.toBusiest >= CROWD_MESSAGES) return;
    this.messages++;
    const host = keyFor(source, 0);
    const count = (hosts.get(host) ?? 0) + 1;
    hosts.set(host, count);
    this.toBusiest = Math.max(this.toBusiest, count);
    if (targets.size < MOST.targets) targets.add(keyFor(destination, (protocol << 16) | port));
  }

  /** Whether it has that share of what makes a storm. */
  reaches(share: number): boolean {
    const { messages, toBusiest, targets } = this;
    if (messages - toBusiest >= share * CROWD_MESSAGES) return true;
    const needed = Math.max(INSISTENCE.messages, INSISTENCE.perTarget * targets.size);
    return targets.size < MOST.targets && messages >= share * needed;
  }
}

/** The storms on one interface. Each of its taps counts apart, since a message may pass several. */
export class Storms {
  private readonly message = new Unreachable();
  private readonly episodes = new Busiest<Episode>(MOST.routers);

  hear(datagram: Datagram): void {
    const { message, episodes } = this;
    if (!message.read(datagram) || message.isProbe) return;
    if (message.reason !== 'network' && message.reason !== 'host') return;
    const { timeMs, wire, vlan, outgoing, family } = datagram;
    const tap = Math.imul(wire, 0x2545f491) ^ (vlan << 4) ^ (family << 1) ^ Number(outgoing);
    const key = keyFor(message.router, tap);
    let episode = episodes.members.get(key);
    if (!episode && !episodes.admits(key)) return;
    if (!episode || episode.isOver(timeMs))
      episodes.members.set(key, (episode = new Episode(message, timeMs)));
    episode.add(message, timeMs);
  }

  /** Those that go on, each with its counts so far. It forgets the rest. */
  list(nowMs: number): Unreachables[] {
    const { members } = this.episodes;
    const storms: Unreachables[] = [];
    for (const [key, episode] of members) {
      if (episode.isOver(nowMs)) members.delete(key);
      else if (episode.isStorm) storms.push(episode.tally.view());
    }
    return storms;
  }
}
