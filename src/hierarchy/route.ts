import { MAX_HOPS } from './limits.ts';
import type { Outbox, Traced, TraceQuery } from './outbox.ts';
import { filled, firstDifference, isSamePath, type Path, reaches } from './path.ts';

/** Each step doubles the hops. Between steps there is time to find who already knows the rest. */
const FIRST_HOPS = 2;
const STEP_MS = 600;
/** After so many silent hops in a row, the rest will be silent too. */
const SILENT_HOPS = 6;
/** A path is traced again at this interval: sooner at first if it has gaps, and at once if it differs. */
const RECHECK_MS = { usual: 60_000, gaps: 3000, differs: 300 };
const GAP_RETRIES = 3;
/** What was taken from another agent is traced by this one too, once in so many checks. */
const CHECKS_PER_FULL_TRACE = 10;
/** After a move, what others know may be out of date for this long. */
const STALE_MS = 70_000;

/** The way from one interface to one source, as traces show it. All flows of that source share it. */
export class Route {
  hops: Path = [];
  /** When the newest trace was sent that agrees with `hops`. */
  checkedMs = -Infinity;
  /** When traces last showed that it had changed. */
  movedMs = -Infinity;
  isTracing = false;

  /** How many of the hops this agent has traced itself. */
  private ownHops = 0;
  private doubtedMs = -Infinity;
  private stepAtMs = -Infinity;
  private recheckAtMs = Infinity;
  private checks = 0;
  /** Addresses that one trace has given for several hops. */
  private repeated: Path = [];
  /** Another path than `hops`, which one trace has shown. It takes two to believe it. */
  private suspected: Path | undefined;

  constructor(private readonly target: Omit<TraceQuery, 'fromHop' | 'toHop'>) {}

  get isWhole(): boolean {
    return reaches(this.hops, this.target.source);
  }

  /** The flow shows that its way may have changed. */
  doubt(nowMs: number): void {
    if (this.hops.length === 0) return;
    this.doubtedMs = this.recheckAtMs = nowMs;
    this.hops = this.hops.slice(0, this.ownHops);
  }

  /** Takes the rest of the way from another agent's path, which begins with one of our hops. */
  share(known: Path, nowMs: number): void {
    const at = known[0] ? this.hops.indexOf(known[0]) : -1;
    if (at < 0 || !reaches(known, this.target.source)) return;
    if (this.isWhole || this.isTracing || nowMs - this.doubtedMs < STALE_MS) return;
    const hops = [...this.hops.slice(0, at), ...known];
    if (firstDifference(this.hops, hops) < 0)
      this.hops = filled(this.hops, hops).slice(0, MAX_HOPS);
  }

  /** Sends a trace if one is due for a path of `wantedHops`, and returns whether it has. */
  pursue(wantedHops: number, outbox: Outbox, nowMs: number): boolean {
    if (this.isTracing || nowMs < this.stepAtMs) return false;
    const { hops, ownHops, checks } = this;
    const isRecheck = nowMs >= this.recheckAtMs;
    const isExhausted = hops.length >= SILENT_HOPS && !hops.slice(-SILENT_HOPS).some(Boolean);
    const isEnough = this.isWhole || isExhausted || hops.length >= wantedHops;
    if (!isRecheck && (isEnough || this.suspected)) return false;

    const isFull = checks % CHECKS_PER_FULL_TRACE === CHECKS_PER_FULL_TRACE - 1;
    const checked = isFull ? Math.max(Math.min(hops.length, wantedHops), ownHops) : ownHops;
    const [fromHop, toHop] = isRecheck
      ? [1, checked]
      : [hops.length + 1, Math.min(Math.max(2 * hops.length, FIRST_HOPS), MAX_HOPS - 1)];
    if (toHop < fromHop) return false;
    this.isTracing = true;
    outbox.trace({ ...this.target, fromHop, toHop }, (traced, answeredMs) => {
      this.isTracing = false;
      this.stepAtMs = answeredMs + (isRecheck ? 0 : STEP_MS);
      if (nowMs < this.doubtedMs) return;
      if (isRecheck) this.compare(this.withoutRepeats(this.pathOf(traced)), nowMs, answeredMs);
      else this.extend(this.pathOf(traced), toHop, nowMs, answeredMs);
    });
    return true;
  }

  private pathOf({ hops, isComplete }: Traced): Path {
    return isComplete ? [...hops, this.target.source] : hops;
  }

  /** A loop, or a router that answers for others, would put links where they are not. */
  private withoutRepeats(path: Path): Path {
    const again = path.filter((hop, at) => path.indexOf(hop) !== at);
    this.repeated = [...new Set([...again, ...this.repeated])].slice(0, MAX_HOPS);
    return path.map((hop) => (this.repeated.includes(hop) ? null : hop));
  }

  private extend(more: Path, toHop: number, sentMs: number, nowMs: number): void {
    if (this.hops.length === 0) this.checkedMs = sentMs;
    this.hops = [...this.hops, ...more];
    if (!this.isWhole) this.hops = filled(this.hops, Array<null>(toHop).fill(null));
    this.hops = this.withoutRepeats(this.hops);
    this.ownHops = this.hops.length;
    this.planRecheck(nowMs);
  }

  private compare(path: Path, sentMs: number, nowMs: number): void {
    const at = firstDifference(path, this.hops);
    const differs = at >= 0;
    const { suspected } = this;
    const isConfirmed =
      suspected &&
      firstDifference(path, suspected) < 0 &&
      firstDifference(suspected, this.hops) === at;
    if (differs && !isConfirmed) {
      // Where paths differ from one trace to the next, a third try soon would settle nothing.
      this.recheckAtMs = nowMs + (suspected ? RECHECK_MS.usual : RECHECK_MS.differs);
      this.suspected = suspected ? undefined : path;
      return;
    }
    // A router that is hidden at times shifts the others along. A true short cut changes the TTL too.
    const isShifted =
      this.checkedMs >= this.doubtedMs &&
      (this.hops.includes(path[at] ?? '') || path.includes(this.hops[at] ?? ''));
    // Once the flow has cast doubt on a hop, only an answer brings it back.
    const isDoubted = differs || this.checkedMs < this.doubtedMs;
    const hops = isDoubted
      ? filled(path, differs ? (suspected ?? []) : [])
      : filled(this.hops, path);
    const end = hops.indexOf(this.target.source);
    const cut = end < 0 ? hops : hops.slice(0, end + 1);
    if (!isSamePath(cut, this.hops)) this.hops = cut;
    if (differs && !isShifted) this.movedMs = this.doubtedMs = sentMs;
    if (isDoubted) this.ownHops = cut.length;
    this.suspected = undefined;
    this.checkedMs = sentMs;
    this.checks++;
    this.planRecheck(nowMs);
  }

  private planRecheck(nowMs: number): void {
    const isWorthRetrying = this.hops.includes(null) && this.checks < GAP_RETRIES;
    this.recheckAtMs = nowMs + (isWorthRetrying ? RECHECK_MS.gaps : RECHECK_MS.usual);
  }
}
