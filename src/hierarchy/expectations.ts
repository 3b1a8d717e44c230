import { isLike, likeOf, type NamedFlow } from '../detect/likeness.ts';
import type { Observer } from '../detect/observer.ts';
import type { Rule } from '../detect/rules.ts';
import type { Watch } from '../detect/watch.ts';
import { type FlowKey, keyOf } from '../packet/flow.ts';
import { EXPECTED, eventFinding, type Finding, isExpectation } from '../report/finding.ts';
import type { Report } from '../report/incident.ts';
import type { Passage } from './passage.ts';
import { type Quarry, Search, type SearchSetting } from './search.ts';
import type { Seat } from './seat.ts';

const GRACE_MS = 30_000;
/** The search begins this long before the grace ends, so that the first report has the place. */
const SEARCH_MS = 8000;
/** The tree gets this long to report an outage that its threshold has held back. */
const TREE_FIRST_MS = 10_000;
/** After a restart, a flow that was missing is so again before its incident clears. */
const RESUMED_GRACE_MS = 7000;

/** In place of a place, while another incident tells of the flow. One of its own after that begins anew. */
const ACCOUNTED_FOR = '';

export interface ExpectationsSetting extends SearchSetting {
  self: string;
  observer: Observer;
  seatOf(flow: FlowKey): Seat | undefined;
}

interface Expectation extends Quarry {
  rule: Rule;
  name: string | undefined;
  graceMs: number;
  /** Whether an earlier run had an incident open for it. */
  isResumed: boolean;
  /** When it last came, or else when this agent started. */
  lastMs: number;
  /** Once it is overdue, the place that it was last found missing at, and since when. */
  missing: { place: string; fromMs: number } | undefined;
}

/** Makes outages of the flows that should arrive here and don't, unless their trees account for that. */
export class Expectations {
  private readonly all: Expectation[];
  private readonly search: Search;

  constructor(
    private readonly setting: ExpectationsSetting,
    bootMs: number,
  ) {
    const { self, observer } = setting;
    this.search = new Search(setting);
    this.all = observer.rules.all
      .filter(({ expectedAt }) => expectedAt === 'all' || expectedAt?.includes(self))
      .map((rule) => {
        const like = likeOf(rule.group.address, rule.source?.address, rule.port);
        const { name, graceMs = GRACE_MS, minOutageMs } = observer.rules.policyOf(like);
        return {
          rule,
          name,
          like,
          graceMs: Math.max(graceMs, minOutageMs ? minOutageMs + TREE_FIRST_MS : 0),
          isResumed: false,
          lastMs: bootMs,
          missing: undefined,
          whereabouts: undefined,
          isSettled: false,
        };
      });
  }

  /** Takes the last reports of an earlier run. */
  resume(reports: readonly Report[]): void {
    const flows = reports
      .filter((report) => isExpectation(report) && report.incident.state === 'open')
      .flatMap(({ incident }) => incident.flows);
    for (const each of this.all) each.isResumed = flows.some((flow) => isLike(flow, each.like));
  }

  /** Whether a silent flow must not be forgotten: some agent expects it, and no other has taken its place. */
  awaits({ inlet, lastMs }: Passage): boolean {
    const isAwaited = (rule: Rule): boolean =>
      !!rule.expectedAt && this.watchesFor(rule).every((watch) => watch.lastMs <= lastMs);
    const { rules } = this.setting.observer;
    return inlet.traffic.rhythm.isSteady && rules.covering(inlet.flow).some(isAwaited);
  }

  findings(nowMs: number): Finding[] {
    if (this.all.length === 0) return [];
    const { fromMs, toMs } = this.sight();
    const sought: Expectation[] = [];
    const overdue: Expectation[] = [];
    for (const each of this.all) {
      const isOurs = this.review(each);
      const graceMs = each.isResumed ? RESUMED_GRACE_MS : each.graceMs;
      // It takes sight to find a flow missing, and then only its arrival ends that.
      const leftMs = each.missing ? 0 : Math.max(each.lastMs, fromMs) + graceMs - toMs;
      if (isOurs && leftMs <= SEARCH_MS) sought.push(each);
      else each.whereabouts = undefined;
      each.isSettled = isOurs && leftMs <= 0;
      if (each.isSettled && !each.whereabouts?.isReported) overdue.push(each);
      else if (each.missing) each.missing.place = ACCOUNTED_FOR;
    }
    this.search.pursue(sought, nowMs);
    return this.findingsOf(overdue, nowMs);
  }

  /** The time in which no packet can have been missed. An interface that is down has none to miss. */
  private sight(): { fromMs: number; toMs: number } {
    const interfaces = [...this.setting.observer.interfaces.values()].filter(({ isUp }) => isUp);
    if (interfaces.length === 0) return { fromMs: Infinity, toMs: 0 };
    return {
      fromMs: Math.max(...interfaces.map(({ seesAllSinceMs }) => seesAllSinceMs)),
      toMs: Math.min(...interfaces.map(({ sight }) => sight.horizonMs)),
    };
  }

  /** Notes when it last came. Returns whether a silence since then is for this agent to report. */
  private review(expectation: Expectation): boolean {
    const [latest] = this.watchesFor(expectation.rule).sort((a, b) => b.lastMs - a.lastMs);
    if (!latest) return true;
    if (latest.lastMs > expectation.lastMs)
      Object.assign(expectation, { lastMs: latest.lastMs, missing: undefined, isResumed: false });
    const seat = this.setting.seatOf(latest.key);
    return !seat || !isJudgedByTree(seat);
  }

  /** RTCP beside a stream says nothing of the stream, nor does a test. */
  private watchesFor({ group, source, port }: Rule): Watch[] {
    const like = likeOf(group.address, source?.address, port);
    return [...this.setting.observer.interfaces.values()]
      .flatMap((tapped) => tapped.watchesOf(like.group))
      .filter(
        (watch) =>
          isLike(watch.flow, like) && !watch.isTest && (!!port || !watch.payload.isSignalling),
      );
  }

  /** All that are missing at one place make one incident. */
  private findingsOf(overdue: readonly Expectation[], nowMs: number): Finding[] {
    const byPlace = new Map<string, Expectation[]>();
    for (const each of overdue)
      if (!byPlace.get(placeOf(each))?.push(each)) byPlace.set(placeOf(each), [each]);
    return [...byPlace].flatMap(([place, fellows]) => {
      const flows = fellows.map(({ like, name }) => ({ ...like, name }));
      return fellows.map((each) => {
        const before = each.missing;
        const hasMoved = before !== undefined && before.place !== place;
        each.missing = { place, fromMs: hasMoved ? nowMs : (before?.fromMs ?? each.lastMs) };
        const finding = this.findingOf(each, flows, each.missing, nowMs);
        return hasMoved && !byPlace.has(before.place)
          ? { ...finding, replaces: [before.place] }
          : finding;
      });
    });
  }

  private findingOf(
    { like, whereabouts }: Expectation,
    flows: NamedFlow[],
    { place, fromMs }: NonNullable<Expectation['missing']>,
    nowMs: number,
  ): Finding {
    const { self, observer } = this.setting;
    const { seen, bond } = whereabouts ?? {};
    const isJoined = [...observer.interfaces.values()].some(({ lans }) =>
      [...lans.values()].some(({ groups }) => groups.get(like.group)?.membersFor().length),
    );
    return eventFinding({
      kind: 'outage',
      place,
      location: {
        type: seen ? 'segment' : 'source',
        upstream: seen?.isAbove ? seen.agent : null,
        downstream: [self],
        hops: [],
        interface: null,
      },
      affected: { names: [self], count: 1 },
      flow: seen?.flow ?? keyOf(like),
      fromMs,
      toMs: nowMs,
      clue: { code: 'expected-flow', flows, seen, isKnown: !!whereabouts, isJoined },
      bonds: bond === undefined ? [] : [bond],
      timedBond: `${like.group} ${like.port} ${place.slice(0, 100)}`,
    });
  }
}

function placeOf({ whereabouts }: Expectation): string {
  const { seen } = whereabouts ?? {};
  if (!seen) return `${EXPECTED} from its source`;
  return seen.isAbove ? `${EXPECTED} beyond ${seen.agent}` : `${EXPECTED} on the way`;
}

/** A stream that stops while it is wanted is an incident of its parent's, or of the root's. */
function isJudgedByTree({ passage: { inlet, isSource }, choice, rootSinceMs }: Seat): boolean {
  const isExcused = !isSource && inlet.interest.excuses(inlet.tap.sight.horizonMs);
  const hasJudge = choice !== undefined || (rootSinceMs ?? Infinity) <= inlet.lastMs;
  return inlet.traffic.rhythm.isSteady && !inlet.payload.isSignalling && hasJudge && !isExcused;
}
