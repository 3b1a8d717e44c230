import type { Clock } from '../../system/clock.ts';
import type { Ask } from '../ask.ts';
import { inBatches } from './batches.ts';
import { Participant } from './participant.ts';

export interface RunMeans {
  ask: Ask;
  clock: Pick<Clock, 'now'>;
  wait: (ms: number) => Promise<unknown>;
}

export interface Engagement {
  id: string;
  holdMs: number;
  /** Those that were silent in the test before. */
  suspects: readonly string[];
}

/** The agents of one test. It renews their holds, and keeps those that are silent from holding up the rest. */
export class Cast {
  private readonly members = new Map<string, Participant>();
  private isDismissed = false;

  constructor(
    private readonly engagement: Engagement,
    private readonly means: RunMeans,
  ) {}

  get size(): number {
    return this.members.size;
  }

  get silent(): string[] {
    return [...this.members.values()].flatMap(({ name, isSilent }) => (isSilent ? name : []));
  }

  member(name: string): Participant {
    const { holdMs, suspects } = this.engagement;
    const known =
      this.members.get(name) ?? new Participant(name, holdMs, this.means, suspects.includes(name));
    this.members.set(name, known);
    return known;
  }

  /** Those that were silent last time are asked too, and not waited for. */
  async each(
    members: readonly Participant[],
    act: (member: Participant) => Promise<unknown>,
  ): Promise<void> {
    const [silent, others] = [
      members.filter(({ isSilent }) => isSilent),
      members.filter(({ isSilent }) => !isSilent),
    ];
    void inBatches(silent, act);
    await inBatches(others, act);
  }

  /** Until it is dismissed, asks whoever has not been asked for a third of the hold time. */
  async hold(): Promise<void> {
    const { id, holdMs } = this.engagement;
    for (await this.means.wait(holdMs / 6); !this.isDismissed; await this.means.wait(holdMs / 6)) {
      const dueMs = this.means.clock.now() - holdMs / 3;
      const due = [...this.members.values()].filter(
        ({ hasPart, askedMs }) => hasPart && askedMs <= dueMs,
      );
      void this.each(due, (member) => member.ask({ type: 'test-count', id, upTo: [] }));
    }
  }

  /** An agent that misses this ends by its hold time. */
  async dismiss(lingerMs: number): Promise<void> {
    this.isDismissed = true;
    const request = { type: 'test-end' as const, id: this.engagement.id, lingerMs };
    await this.each([...this.members.values()], ({ name }) =>
      this.means.ask(name, request).catch(() => undefined),
    );
  }
}
