import { AgentCore, type AgentSettings, type Output } from '../../src/agent/core.ts';
import type { TappedInterface } from '../../src/detect/tapped-interface.ts';
import type { Datagram } from '../../src/packet/datagram.ts';
import type { Report } from '../../src/report/incident.ts';
import { latestReports } from '../../src/report/merge.ts';
import { type Node, type Port, portsOf } from '../topology.ts';
import type { Timeline } from './timeline.ts';

/** A real capture hands packets over a little late. */
const CAPTURE_LAG_MS = 40;

/** One node of a virtual network, with its own clock and journal, and the real core as its agent. */
export class Host {
  core: AgentCore | undefined;
  readonly journal: Report[] = [];
  private taps = new Map<Port, TappedInterface>();
  private blindUntilMs = -Infinity;

  constructor(
    readonly node: Node,
    private readonly timeline: Timeline,
    /** How far its steady clock is from true time. Its wall clock is right. */
    private readonly skewMs: number,
    private readonly onOutput: (output: Output) => void,
  ) {}

  get nowMs(): number {
    return this.timeline.nowMs + this.skewMs;
  }

  start(settings: AgentSettings): void {
    const core = new AgentCore({ ...settings, reports: latestReports(this.journal) }, this.nowMs);
    const ports = portsOf(this.node);
    this.core = core;
    core.setWallOffset(-this.skewMs);
    core.addresses = ports.map(({ address }) => address);
    this.taps = new Map(ports.map((port) => [port, core.tap(port.name, this.nowMs)]));
    for (const [{ address }, tap] of this.taps) tap.addresses = [address];
    this.tick(core);
  }

  kill(): void {
    this.core = undefined;
    this.taps.clear();
  }

  /** Its captures miss every packet for a while, and then own up, as when a ring overflows. */
  blind(durationMs: number): void {
    this.blindUntilMs = this.nowMs + durationMs;
    this.timeline.after(durationMs, () => {
      for (const tap of this.taps.values()) tap.blindUntil(this.nowMs);
    });
  }

  capture(port: Port, datagram: Datagram): void {
    if (this.nowMs < this.blindUntilMs) return;
    datagram.timeMs = this.nowMs;
    this.taps.get(port)?.packet(datagram);
  }

  private tick(core: AgentCore): void {
    if (core !== this.core) return;
    if (this.nowMs > this.blindUntilMs) {
      for (const tap of this.taps.values()) tap.caughtUp(this.nowMs - CAPTURE_LAG_MS);
    }
    const output = core.tick(this.nowMs);
    this.journal.push(...output.reports);
    this.onOutput(output);
    this.timeline.after(output.nextTickMs - this.nowMs, () => this.tick(core));
  }
}
