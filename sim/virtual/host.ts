import { AgentCore, type AgentSettings, type Output } from '../../src/agent/core.ts';
import type { TappedInterface } from '../../src/detect/tapped-interface.ts';
import type { Contact } from '../../src/hierarchy/messages.ts';
import type { Datagram } from '../../src/packet/datagram.ts';
import type { Report } from '../../src/report/incident.ts';
import { latestReports } from '../../src/report/merge.ts';
import { type Node, type Port, portsOf } from '../topology.ts';
import type { Timeline } from './timeline.ts';

/** A real capture hands packets over a little late. */
const CAPTURE_LAG_MS = 40;

/** How far a host's clocks are ahead of true time. */
export interface Skew {
  steadyMs: number;
  wallMs: number;
}

interface Captured extends Pick<Datagram, 'timeMs' | 'ttl' | 'outgoing' | 'senderMac'> {
  port: Port;
  datagram: Datagram;
}

/** What wakes a process. One that was frozen runs its timers before it reads its sockets. */
const CAUSES = ['timer', 'message'] as const;
type Cause = (typeof CAUSES)[number];

/** One node of a virtual network, with its own clocks and disk, and the real core as its agent. */
export class Host {
  /** None while no agent runs. */
  core: AgentCore | undefined;
  readonly journal: Report[] = [];
  /** The share of traces that it leaves unanswered as a router: 0 answers all, and 100 none. */
  traceLossPercent = 0;
  /** Whether packets wait for the next tick. A large network runs faster so. */
  readsAtTicks = false;
  /** Sees each packet at its interfaces, as its sockets would. */
  onCapture: ((port: Port, datagram: Datagram) => void) | undefined;
  private ring: Captured[] = [];
  private contacts: Contact[] = [];
  private taps = new Map<Port, TappedInterface>();
  private blindUntilMs = -Infinity;
  /** What waits for it while it is frozen. */
  private backlog: Record<Cause, (() => void)[]> | undefined;
  private thawAtMs = -Infinity;

  constructor(
    readonly node: Node,
    private readonly timeline: Timeline,
    readonly skew: Skew,
    private readonly onOutput: (output: Output) => void,
  ) {}

  get nowMs(): number {
    return this.timeline.nowMs + this.skew.steadyMs;
  }

  get isFrozen(): boolean {
    return this.backlog !== undefined;
  }

  start(settings: AgentSettings): void {
    this.kill();
    const stored = { reports: latestReports(this.journal), contacts: this.contacts };
    const core = new AgentCore({ ...settings, ...stored }, this.nowMs);
    const ports = portsOf(this.node);
    this.core = core;
    core.setWallOffset(this.skew.wallMs - this.skew.steadyMs);
    core.addresses = ports.map(({ address }) => address);
    this.taps = new Map(ports.map((port) => [port, core.tap(port.name, this.nowMs)]));
    for (const [{ address }, tap] of this.taps) tap.addresses = [address];
    this.tick(core);
  }

  kill(): void {
    this.core = undefined;
    this.backlog = undefined;
    this.thawAtMs = -Infinity;
    this.ring = [];
    this.taps.clear();
  }

  /** As SIGSTOP and SIGCONT: the kernel still takes connections and packets, and the agent gets them late. */
  freeze(durationMs: number): void {
    if (!this.core) return;
    const backlog = (this.backlog ??= { timer: [], message: [] });
    this.thawAtMs = Math.max(this.thawAtMs, this.timeline.nowMs + durationMs);
    this.timeline.after(durationMs, () => {
      if (backlog !== this.backlog || this.timeline.nowMs < this.thawAtMs) return;
      this.backlog = undefined;
      this.readRing();
      for (const cause of CAUSES) for (const act of backlog[cause]) act();
    });
  }

  /** Its captures miss every packet for a while, and then own up, as when a ring overflows. */
  blind(durationMs: number): void {
    this.blindUntilMs = this.nowMs + durationMs;
    this.timeline.after(durationMs, () => {
      for (const tap of this.taps.values()) tap.blindUntil(this.nowMs);
    });
  }

  /** Lets this run of the agent act: now, when it thaws, or never if it has ended. */
  wake(core: AgentCore | undefined, cause: Cause, act: () => void): void {
    if (!core || core !== this.core) return;
    if (this.backlog) this.backlog[cause].push(act);
    else act();
  }

  capture(port: Port, datagram: Datagram): void {
    this.onCapture?.(port, datagram);
    if (!this.core || this.nowMs < this.blindUntilMs) return;
    // All taps share the record, and these fields differ between them.
    const { ttl, outgoing, senderMac } = datagram;
    this.ring.push({ port, datagram, timeMs: this.nowMs, ttl, outgoing, senderMac });
    if (!this.readsAtTicks && !this.backlog) this.readRing();
  }

  private readRing(): void {
    for (const { port, datagram, timeMs, ttl, outgoing, senderMac } of this.ring) {
      datagram.timeMs = timeMs;
      datagram.ttl = ttl;
      datagram.outgoing = outgoing;
      datagram.senderMac = senderMac;
      this.taps.get(port)?.packet(datagram);
    }
    this.ring = [];
  }

  private tick(core: AgentCore): void {
    this.readRing();
    if (this.nowMs > this.blindUntilMs) {
      for (const tap of this.taps.values()) tap.caughtUp(this.nowMs - CAPTURE_LAG_MS);
    }
    const output = core.tick(this.nowMs);
    this.journal.push(...output.reports);
    this.contacts = output.contacts ?? this.contacts;
    this.onOutput(output);
    this.timeline.after(output.nextTickMs - this.nowMs, () =>
      this.wake(core, 'timer', () => this.tick(core)),
    );
  }
}
