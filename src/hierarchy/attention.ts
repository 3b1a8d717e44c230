import { Rota } from './rota.ts';

/** Each tick looks at all of so many. */
const FEW_FLOWS = 24;
/** Of more, so many are looked at in each tick, or more again if a round would take more ticks than this. */
const PACE = {
  calm: { aTick: 8, ticks: 400 },
  /** An incident clears 5 s after its last damage. */
  restless: { aTick: 150, ticks: 40 },
};
/** Long enough for a gap to be counted, and for a new way to prove steady. */
const RESTLESS_MS = 3000;

/** Chooses the flows that a tick looks at: those to which something has lately happened, and the rest in turn. */
export class Attention<Flow> {
  private readonly all = new Rota<Flow>();
  private readonly restless = new Rota<Flow>();
  /** When each was first looked at, since it was last stirred. */
  private readonly seenMs = new Map<Flow, number>();

  /** Whether the flows are few enough for each tick to look at all. */
  get takesAll(): boolean {
    return this.all.size <= FEW_FLOWS;
  }

  /** It is looked at soon, and once unless it is stirred. */
  add(flow: Flow): void {
    this.all.add(flow);
    this.restless.add(flow);
    this.seenMs.set(flow, -Infinity);
  }

  delete(flow: Flow): void {
    for (const each of [this.all, this.restless, this.seenMs]) each.delete(flow);
  }

  stir(flow: Flow): void {
    if (!this.all.has(flow)) return;
    this.restless.add(flow);
    this.seenMs.delete(flow);
  }

  due(nowMs: number): Flow[] {
    const { all, restless, seenMs } = this;
    if (this.takesAll) return [...all];
    const turnOf = (rota: Rota<Flow>, { aTick, ticks }: typeof PACE.calm): Flow[] =>
      rota.next(Math.max(aTick, rota.size / ticks));
    const calm = turnOf(all, PACE.calm).filter((flow) => !restless.has(flow));
    const stirred = turnOf(restless, PACE.restless);
    for (const flow of stirred) {
      const sinceMs = seenMs.get(flow) ?? nowMs;
      seenMs.set(flow, sinceMs);
      if (nowMs - sinceMs >= RESTLESS_MS) for (const each of [restless, seenMs]) each.delete(flow);
    }
    return [...stirred, ...calm];
  }
}
