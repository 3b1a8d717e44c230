import { isDeepStrictEqual } from 'node:util';
import { conflictIn } from '../../hierarchy/diagnostic-orders.ts';
import { Refusal } from '../../http/refusal.ts';
import type { Log } from '../../system/log.ts';
import { causeOf, messageOf } from '../../system/problem.ts';
import type { Directory } from '../directory.ts';
import {
  type DiagnosticFilter,
  type DiagnosticRecords,
  matches,
} from '../store/diagnostic-records.ts';
import { compare, traceBaseline } from './comparison.ts';
import { DiagnosticRun, type RunSources, type Wish } from './run.ts';
import type { DiagnosticView } from './views.ts';

const MAX_RUNNING = 100;

export interface DeskSources extends RunSources {
  directory: Pick<Directory, 'ownersOf' | 'contactOf'>;
  records: DiagnosticRecords;
  log: Log;
}

/** Adds what only the one who has begun an operation knows. */
export type Gloss = (view: DiagnosticView) => DiagnosticView;

interface Running {
  view(): DiagnosticView;
  stop(): void;
  /** Resolves once it is stored. */
  ended: Promise<DiagnosticView>;
}

/** A station's pings, traces and lookups: those that run, and those in its store. */
export class DiagnosticDesk {
  private readonly running = new Map<string, Running>();

  constructor(private readonly sources: DeskSources) {}

  /** The same wish under the same id begins no other. */
  async begin(id: string, wish: Wish): Promise<DiagnosticView> {
    const stored = await this.sources.records.get(id);
    const known = this.running.get(id)?.view() ?? stored ?? this.start(id, wish).view();
    const { from, order, incident } = known;
    if (!isDeepStrictEqual({ from, order, incident }, wish))
      throw new Refusal(409, `another operation has the id ${id}; choose a new one`);
    return known;
  }

  /** Resolves when it has ended. */
  run(id: string, wish: Wish, gloss: Gloss): Promise<DiagnosticView> {
    return this.start(id, wish, gloss).ended;
  }

  async find(id: string): Promise<DiagnosticView> {
    const view = this.running.get(id)?.view() ?? (await this.sources.records.get(id));
    if (!view)
      throw new Refusal(404, `there is no operation ${id} here; hpmm traces lists the traces`);
    return view;
  }

  /** The newest first. */
  async list(filter: DiagnosticFilter, limit: number): Promise<DiagnosticView[]> {
    const running = [...this.running.values()].map((each) => each.view());
    const stored = await this.sources.records.list(filter, limit);
    const all = [...running.filter((view) => matches(view, filter)), ...stored];
    return [...new Map(all.map((view) => [view.id, view])).values()]
      .sort((a, b) => Date.parse(b.start) - Date.parse(a.start))
      .slice(0, limit);
  }

  stop(id: string): Promise<DiagnosticView> {
    const running = this.running.get(id);
    running?.stop();
    return running?.ended ?? this.find(id);
  }

  async close(): Promise<void> {
    await Promise.all([...this.running.keys()].map((id) => this.stop(id)));
  }

  private start(id: string, wish: Wish, gloss: Gloss = (view) => view): Running {
    if (!this.sources.directory.contactOf(wish.from))
      throw new Refusal(404, `there is no agent ${wish.from}; see hpmm agents`);
    const conflict = conflictIn(wish.order);
    if (conflict !== undefined) throw new Refusal(400, conflict);
    if (this.running.size >= MAX_RUNNING)
      throw new Refusal(429, `${MAX_RUNNING} operations are under way; wait for one to end`);
    const run = new DiagnosticRun(id, wish, this.sources);
    let view = gloss(run.view);
    const running: Running = {
      // It is seen to have ended only once it has been compared and stored.
      view: () => (run.view.state === 'running' ? (view = gloss(run.view)) : view),
      stop: () => run.stop(),
      ended: run.follow().then(() => this.keep(run.view, gloss)),
    };
    this.running.set(id, running);
    return running;
  }

  private async keep(ended: DiagnosticView, gloss: Gloss): Promise<DiagnosticView> {
    const { records, log } = this.sources;
    const view = gloss(await this.compared(ended).catch(() => ended));
    await records.put(view).catch((error: unknown) => {
      log.error(
        `cannot store a diagnostic (${messageOf(causeOf(error))}); check the disk of --data`,
      );
    });
    this.running.delete(view.id);
    return view;
  }

  private async compared(view: DiagnosticView): Promise<DiagnosticView> {
    const { traceroute } = view;
    const earlier = traceroute?.ending && (await this.sources.records.traceBefore(view));
    if (!traceroute || !earlier?.traceroute) return view;
    const change = compare(traceBaseline(earlier, earlier.traceroute), traceroute);
    return { ...view, traceroute: { ...traceroute, change } };
  }
}
