import type { Span } from './scenario.ts';

export interface Loop extends Span {
  flow: string;
  /** Each is followed by its parent, as when it was last seen. */
  agents: string[];
}

/** Finds loops among the agents' parents. One that changes its members is still the same loop. */
export class LoopWatch {
  readonly loops: Loop[] = [];
  private current: Loop[] = [];

  /** Takes each flow's parents by child. */
  look(
    parentsByFlow: ReadonlyMap<string, ReadonlyMap<string, string | null>>,
    nowMs: number,
  ): void {
    this.current = [...parentsByFlow].flatMap(([flow, parents]) =>
      cyclesIn(parents).map((agents) => {
        const known = this.current.find(
          (loop) => loop.flow === flow && loop.agents.some((name) => agents.includes(name)),
        );
        if (known) return Object.assign(known, { agents, toMs: nowMs });
        const loop = { flow, agents, fromMs: nowMs, toMs: nowMs };
        this.loops.push(loop);
        return loop;
      }),
    );
  }
}

function cyclesIn(parents: ReadonlyMap<string, string | null>): string[][] {
  const seen = new Set<string>();
  return [...parents.keys()].flatMap((first) => {
    const walk: string[] = [];
    let name: string | null | undefined = first;
    for (; name && !seen.has(name); name = parents.get(name)) {
      seen.add(name);
      walk.push(name);
    }
    return name && walk.includes(name) ? [walk.slice(walk.indexOf(name))] : [];
  });
}
