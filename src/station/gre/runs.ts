import { isDeepStrictEqual } from 'node:util';
import { Refusal } from '../../http/refusal.ts';
import type { Directory } from '../directory.ts';
import { refuseRealTraffic } from '../tests/real-flows.ts';
import { GreRun, type GreWish, type RunSources } from './run.ts';
import type { GreProbingView } from './view.ts';

const MAX_KEPT = 100;

interface Sources extends RunSources {
  directory: Directory;
}

/** The station's GRE probings: those that run, and the last that have ended. */
export class GreRuns {
  /** The newest first. */
  private runs: GreRun[] = [];

  constructor(private readonly sources: Sources) {}

  get views(): GreProbingView[] {
    return this.runs.map(({ view }) => view);
  }

  async begin(id: string, wish: GreWish): Promise<GreProbingView> {
    const run = this.runs.find(({ view }) => view.id === id) ?? this.add(id, wish);
    if (!isDeepStrictEqual(run.wish, wish))
      throw new Refusal(409, `another probing has the id ${id}; choose a new one`);
    await run.begin().catch((refusal: unknown) => {
      this.runs = this.runs.filter((other) => other !== run);
      throw refusal;
    });
    return run.view;
  }

  find(id: string): GreRun {
    const run = this.runs.find(({ view }) => view.id === id);
    if (!run) throw new Refusal(404, 'no such probing; a station forgets them when it restarts');
    return run;
  }

  async stop(): Promise<void> {
    await Promise.all(this.runs.map((run) => run.stop()));
  }

  private add(id: string, wish: GreWish): GreRun {
    this.vet(wish);
    const run = new GreRun(id, wish, this.sources);
    this.runs = [run, ...this.runs].filter(({ isRunning }, at) => isRunning || at < MAX_KEPT);
    return run;
  }

  private vet({ from, witness, method, group, force }: GreWish): void {
    const { directory, clock } = this.sources;
    for (const agent of witness === null ? [from] : [from, witness])
      if (!directory.contactOf(agent))
        throw new Refusal(404, `there is no agent ${agent}; see hpmm agents`);
    if (witness === from)
      throw new Refusal(400, 'the witness must be another agent, with its own way to the router');
    if (witness === null && method === 'reflected')
      throw new Refusal(400, 'the reflected method needs a second agent; give one as --witness');
    if (!force) refuseRealTraffic(group, directory, clock.now());
  }
}
