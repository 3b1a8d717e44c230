import { randomInt } from 'node:crypto';
import { Refusal } from '../../http/refusal.ts';
import { flowOf } from '../../packet/flow.ts';
import { TEST_PROTOCOL } from '../../packet/test-packet.ts';
import { flowText } from '../../report/sentences.ts';
import type { Directory } from '../directory.ts';
import { GreRun, type GreWish, type RunSources } from './run.ts';
import type { GreProbingView } from './view.ts';

const MAX_KEPT = 100;

interface Sources extends RunSources {
  directory: Pick<Directory, 'contactOf' | 'flows'>;
}

/** The station's GRE probings: those that run, and the last that have ended. */
export class GreRuns {
  /** The newest first. */
  private runs: GreRun[] = [];

  constructor(private readonly sources: Sources) {}

  get views(): GreProbingView[] {
    return this.runs.map(({ view }) => view);
  }

  async begin(wish: GreWish): Promise<GreProbingView> {
    this.vet(wish);
    const run = new GreRun(randomInt(2 ** 32), wish, this.sources);
    await run.begin();
    this.runs = [run, ...this.runs].filter(({ isRunning }, at) => isRunning || at < MAX_KEPT);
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

  private vet({ from, witness, method, group, force }: GreWish): void {
    const { directory, clock } = this.sources;
    for (const agent of witness === null ? [from] : [from, witness])
      if (!directory.contactOf(agent))
        throw new Refusal(404, `there is no agent ${agent}; see hpmm agents`);
    if (witness === from)
      throw new Refusal(400, 'the witness must be another agent, with its own way to the router');
    if (witness === null && method === 'reflected')
      throw new Refusal(400, 'the reflected method needs a second agent; give one as --witness');
    const real = directory
      .flows(clock.now(), (flow) => flowOf(flow).group === group)
      .find(({ state, protocol }) => state === 'active' && protocol !== TEST_PROTOCOL);
    if (real && !force)
      throw new Refusal(
        409,
        `${group} carries real traffic (${flowText(real)}); give another --group, or --force`,
      );
  }
}
