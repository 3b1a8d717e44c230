import { DIAGNOSTIC_HOLD_MS } from '../../hierarchy/diagnostic-limits.ts';
import {
  type Findings,
  MAX_PROBES,
  NO_FINDINGS,
  type Progress,
} from '../../hierarchy/diagnostic-messages.ts';
import type { DiagnosticOrder } from '../../hierarchy/diagnostic-orders.ts';
import type { Clock } from '../../system/clock.ts';
import { messageOf } from '../../system/problem.ts';
import type { Ask } from '../ask.ts';
import type { Directory } from '../directory.ts';
import { endingOf, hopsOf, pingOf } from './results.ts';
import type { DiagnosticView } from './views.ts';
import { outcomeOf } from './words.ts';

/** Most operations end at once, and a few wait for many seconds. */
const LOOK_MS = { first: 25, longest: 400 };

export interface Wish {
  from: string;
  order: DiagnosticOrder;
  incident: string | null;
}

export interface RunSources {
  ask: Ask;
  directory: Pick<Directory, 'ownersOf'>;
  clock: Pick<Clock, 'now'>;
  wallClock: Pick<Clock, 'now'>;
  wait(ms: number): Promise<unknown>;
}

/** Has an agent carry out one operation, and follows it to its end. */
export class DiagnosticRun {
  private found: Findings = NO_FINDINGS;
  private state: DiagnosticView['state'] = 'running';
  private readonly start: string;
  private end: string | null = null;
  private isUnwanted = false;

  constructor(
    readonly id: string,
    readonly wish: Wish,
    private readonly sources: RunSources,
  ) {
    this.start = this.now();
  }

  get view(): DiagnosticView {
    const { id, state, start, end } = this;
    const { from, order, incident } = this.wish;
    const { aim, probes, lookup, mtrace, failure, system } = this.found;
    const view = {
      ...{ id, from, order, state, start, end, failure, system, incident, across: null },
      ping: aim && order.operation === 'ping' ? pingOf(aim, probes) : null,
      traceroute: this.trace(),
      lookup,
      mtrace,
    };
    return { ...view, text: outcomeOf(view) };
  }

  /** Resolves when it is over, and never rejects. */
  async follow(): Promise<void> {
    try {
      let progress = await this.begin();
      for (let pauseMs = LOOK_MS.first; ; pauseMs = Math.min(2 * pauseMs, LOOK_MS.longest)) {
        this.take(progress);
        if (progress.isOver) break;
        await this.sources.wait(pauseMs);
        const stops = this.isUnwanted;
        progress = await this.look(stops);
        if (stops && !progress.isOver) {
          this.take(progress);
          this.finish('stopped');
          return;
        }
      }
    } catch (error) {
      this.found = { ...this.found, failure: { status: 'unknown', text: messageOf(error) } };
    }
    const { failure, lookup } = this.found;
    // That a name has no address is what a lookup finds, and no failure of its own.
    const isFinding = lookup && failure?.status === 'unableToResolveDnsName';
    this.finish(failure && !isFinding ? 'failed' : 'done');
  }

  stop(): void {
    this.isUnwanted = true;
  }

  private async begin(): Promise<Progress> {
    const { from, order } = this.wish;
    const reply = await this.sources
      .ask(from, { type: 'diagnose', id: this.id, order })
      .catch((error: unknown) => {
        const reason = messageOf(error);
        throw new Error(
          reason.startsWith('it refused: type:')
            ? 'its release has no diagnostics; upgrade it, and start it with --allow probes'
            : `the station cannot ask it (${reason.slice(0, 300)})`,
        );
      });
    if (!reply) throw new Error('it is down, or cut off from the station');
    return reply.progress;
  }

  /** The fault that is being followed up may well lose some of these requests. */
  private async look(stops: boolean): Promise<Progress> {
    const { id, sources, found } = this;
    const request = { type: 'diagnosis', id, has: found.probes.length, stops } as const;
    const endMs = sources.clock.now() + DIAGNOSTIC_HOLD_MS;
    for (;;) {
      const reply = await sources.ask(this.wish.from, request).catch(() => undefined);
      if (reply?.progress) return reply.progress;
      if (reply) throw new Error('it has restarted, or was out of reach for too long');
      if (this.isUnwanted || sources.clock.now() >= endMs)
        throw new Error('it has stopped answering the station');
      await sources.wait(LOOK_MS.longest);
    }
  }

  private take(progress: Progress): void {
    const probes = [...this.found.probes, ...progress.probes];
    if (probes.length > MAX_PROBES) throw new Error('it tells of more probes than it was to send');
    this.found = { ...progress, probes };
  }

  private finish(state: DiagnosticView['state']): void {
    this.state = state;
    this.end = this.now();
  }

  private trace(): DiagnosticView['traceroute'] {
    const { order } = this.wish;
    const { aim, probes } = this.found;
    if (!aim || order.operation !== 'traceroute') return null;
    const hops = hopsOf(probes, (address) => {
      const owners = this.sources.directory.ownersOf(address);
      return owners.length === 1 ? owners[0] : undefined;
    });
    const ending = this.state === 'done' ? endingOf(hops, aim.address, order) : null;
    return { ...aim, hops, ending, change: null };
  }

  private now(): string {
    return new Date(this.sources.wallClock.now()).toISOString();
  }
}
