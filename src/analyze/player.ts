import { AgentCore, type AgentSettings } from '../agent/core.ts';
import type { TappedInterface } from '../detect/tapped-interface.ts';
import type { Exchange } from '../hierarchy/outbox.ts';
import type { Recording } from '../recording/recording.ts';
import type { Report } from '../report/incident.ts';
import { supersedes } from '../report/merge.ts';
import type { Warning } from '../report/warning.ts';
import { subjectOf } from '../report/warnings.ts';
import { classOf, type Contents } from './census.ts';
import { type CaptureClock, commonTime } from './clocks.ts';
import { UnreachableCensus } from './unreachable-census.ts';

/** Long enough after a file's end for all that waits on siblings to be released. */
const WIND_DOWN_MS = 12_000;

/** Plays one capture to an agent's core, on the common clock. */
export class Player {
  readonly core: AgentCore;
  readonly contents: Contents = {};
  readonly unreachables = new UnreachableCensus();
  /** The last report of each incident, and every warning that has held at some time. */
  readonly reports = new Map<string, Report>();
  readonly warnings = new Map<string, Warning>();
  /** The times of its first packet, its last so far, and its next. All are infinite for what it lacks. */
  readonly startMs: number;
  lastMs = -Infinity;
  nextMs = Infinity;

  private readonly tapped: TappedInterface;
  private isStopped = false;

  /** The recording has read its first packet, if it has one. */
  constructor(
    readonly name: string,
    readonly recording: Recording,
    readonly clock: CaptureClock,
    settings: Pick<
      AgentSettings,
      'appoint' | 'rules' | 'watchesLinkLocal' | 'entryRate' | 'ledgerMegabytes' | 'attendsToAll'
    >,
    /** Gets every report, where the last of each is not enough. */
    private readonly journal?: Report[],
  ) {
    const { packets, datagram } = recording;
    this.startMs = this.nextMs = packets > 0 ? commonTime(clock, datagram.timeMs) : Infinity;
    this.core = new AgentCore(
      { ...settings, name, port: 0, stations: [], isRecording: true },
      this.startMs,
    );
    this.tapped = this.core.tap(name, this.startMs);
  }

  /** Whether it has anything left to do. */
  get isBusy(): boolean {
    return !this.isStopped && this.startMs < Infinity;
  }

  /** Delivers the packets up to that time. */
  async play(untilMs: number): Promise<void> {
    const { recording, tapped, clock } = this;
    const { datagram, frame } = recording;
    while (!this.playAtHand(untilMs))
      this.nextMs = (await recording.wait()) ? commonTime(clock, datagram.timeMs) : Infinity;
    tapped.sight.isClosed = this.nextMs === Infinity;
    const isBlind = tapped.sight.isClosed || recording.isAfterBreak || frame.dropped > 0;
    tapped.caughtUp(isBlind ? this.lastMs : untilMs);
  }

  /** Returns what the core wants sent. */
  tick(nowMs: number): Exchange[] {
    const { core } = this;
    const { exchanges, reports } = core.tick(nowMs);
    this.isStopped = this.nextMs === Infinity && nowMs > this.lastMs + WIND_DOWN_MS;
    for (const report of this.isStopped ? [...reports, ...core.lastReports(nowMs)] : reports) {
      this.journal?.push(report);
      if (supersedes(report, this.reports.get(report.incident.id)))
        this.reports.set(report.incident.id, report);
    }
    for (const warning of core.warnings.current) {
      const known = this.warnings.get(subjectOf(warning)) ?? warning;
      // Of a router's storms, the largest is kept.
      if ((warning.unreachables?.messages ?? 0) < (known.unreachables?.messages ?? 0)) continue;
      const { since } = warning.unreachables ? warning : known;
      this.warnings.set(subjectOf(warning), { ...warning, since });
    }
    return exchanges;
  }

  /** Returns false if it has to wait for the file. It is apart from `play`, as V8 is slow to compile async loops. */
  private playAtHand(untilMs: number): boolean {
    const { recording, tapped, contents, clock } = this;
    const { datagram, frame } = recording;
    const isOwnClock = clock.offsetMs === 0 && clock.drift === 0 && clock.steps.length === 0;
    while (this.nextMs <= untilMs) {
      datagram.timeMs = this.nextMs;
      if (this.nextMs > this.lastMs) this.lastMs = this.nextMs;
      if (recording.isAfterBreak || frame.dropped > 0)
        tapped.blindUntil(this.nextMs, frame.dropped);
      const kind = classOf(datagram, frame.isCut);
      contents[kind] = (contents[kind] ?? 0) + 1;
      if (datagram.kind === 'unreachable') this.unreachables.add(datagram);
      tapped.packet(datagram);
      if (!recording.next()) return false;
      this.nextMs = isOwnClock ? datagram.timeMs : commonTime(clock, datagram.timeMs);
    }
    return true;
  }
}
