import { type Knowledge, mergedStorms } from '../report/storm-merge.ts';
import type { Warning } from '../report/warning.ts';

/** The agent on a router may register after others have told of its storm. */
const KEPT_MS = 2000;

/** Keeps the merged storms, which are asked for far more often than agents tell of them. */
export class StormDesk {
  private heard: readonly Warning[] = [];
  private merged: Warning[] = [];
  private mergedMs = -Infinity;

  /** `heard` are the agents' warnings of storms. */
  list(heard: readonly Warning[], knowledge: Knowledge, nowMs: number): Warning[] {
    const isSame =
      heard.length === this.heard.length && heard.every((each, at) => each === this.heard[at]);
    if (isSame && nowMs - this.mergedMs < KEPT_MS) return this.merged;
    [this.heard, this.mergedMs] = [heard, nowMs];
    return (this.merged = mergedStorms(heard, knowledge));
  }
}
