/** Whose fault the damage is that a flow has when it enters this domain. */
import type { Hits } from '../../hierarchy/border-messages.ts';
import type { IncidentKind } from '../../report/incident.ts';
import type { Party, Spell } from './messages.ts';
import { cover, overlapping, type Span, widened, within } from './spells.ts';

/** How far the two sides' readings of one moment may lie apart. */
export const SLACK_MS = 1000;
/** A spell may outlast its last packet by a reading, on top of that. */
const EDGE_MS = 2500;
/** Two taps may disagree on whether a very late packet was lost. */
const TOLERANCE = 0.02;

/** One flow on both sides of a border link, on one clock. */
export interface Sides {
  /** At our gate. Empty if there is none. */
  ours: readonly Spell[];
  theirs: readonly Spell[];
  /** Whether their tap only listens on the link, and so may have damage of the link's own. */
  isBeside: boolean;
}

export interface Case {
  kind: IncidentKind;
  /** There was damage at both of its ends, or within `SLACK_MS` inside them. */
  span: Span;
  flows: readonly Sides[];
  /** Whether those are all of the incident's flows. */
  isWhole: boolean;
  /** Whether the first agent to show the damage is on the border link. */
  isAtGate: boolean;
  /** Whether the peer has told of an incident on its side that did the same to these flows then. */
  isAdmitted: boolean;
}

export interface Verdict {
  /** Each of these is shown to have a fault. */
  owners: Party[];
  /** These are neither shown to have one, nor cleared. */
  suspects: Party[];
}

type Finding = 'guilty' | 'cleared' | 'open';

/** For the peer's side, and for all that lies between its tap and our first. */
type Findings = Record<'above' | 'below', Finding>;

export function isSilence(kind: IncidentKind): boolean {
  return kind === 'outage' || kind === 'source-silent';
}

export function verdictOn(given: Case): Verdict {
  const { kind, flows, isWhole, isAtGate, isAdmitted } = given;
  const each = flows.map((sides) =>
    kind === 'loss' || kind === 'duplicates' || kind === 'reordering'
      ? weighCounts(kind, sides, given)
      : weighSilence(sides, given),
  );
  const overAll = (part: keyof Findings): Finding => {
    if (each.some((findings) => findings[part] === 'guilty')) return 'guilty';
    const isCleared = each.length > 0 && each.every((findings) => findings[part] === 'cleared');
    return isWhole && isCleared ? 'cleared' : 'open';
  };
  let [above, below] = [overAll('above'), overAll('below')];
  if (above === 'guilty' && flows.some(({ isBeside }) => isBeside)) {
    above = 'open';
    if (below === 'cleared') below = 'open';
  }
  if (above === 'open' && isAdmitted) above = 'guilty';
  // The damage is a fact, so it lies below a side that is cleared, unless our own gate denies it.
  if (above === 'cleared' && below === 'open') below = 'guilty';
  if (above === 'cleared' && below === 'cleared') above = below = 'open';

  const findings: Record<Party, Finding> = {
    ours: isAtGate || below === 'cleared' ? 'cleared' : 'open',
    border: isAtGate || below === 'cleared' ? below : 'open',
    peer: above,
  };
  // A leave that the peer has obeyed may have come from this side.
  if (above !== 'guilty' && below !== 'guilty' && flows.some((sides) => wasUnwanted(sides, given)))
    findings.ours = 'open';
  const found = (finding: Finding): Party[] =>
    (['ours', 'border', 'peer'] as const).filter((party) => findings[party] === finding);
  return { owners: found('guilty'), suspects: found('open') };
}

/** The link is blamed only if the least that we can have seen is more than the most that they can. */
function weighCounts(kind: keyof Hits, { ours, theirs }: Sides, { span }: Case): Findings {
  const wide = widened(span, SLACK_MS);
  const sum = (spells: Spell[]): number =>
    spells.reduce((total, { hits }) => total + (hits?.[kind] ?? 0), 0);
  // A tap doesn't count what is missing after a leave.
  const isCounted = (spells: readonly Spell[], over: Span): boolean =>
    cover(spells, over) &&
    overlapping(spells, over).every(({ hits, state }) => hits && state !== 'unwanted');

  const most = isCounted(theirs, wide) ? sum(overlapping(theirs, wide)) : Infinity;
  const above = sum(overlapping(theirs, span)) > 0 ? 'guilty' : most === 0 ? 'cleared' : 'open';
  if (sum(within(ours, span)) > most * (1 + TOLERANCE)) return { above, below: 'guilty' };
  return { above, below: most < Infinity && isCounted(ours, span) ? 'cleared' : 'open' };
}

function weighSilence({ ours, theirs }: Sides, { span }: Case): Findings {
  const core = widened(span, -EDGE_MS);
  if (core.fromMs >= core.toMs) return { above: 'open', below: 'open' };
  const flowing = theirs.filter(({ state }) => state === 'flowing');
  const paused = theirs.filter(({ state }) => state === 'paused');
  const gaps = overlapping(ours, core)
    .filter(({ state }) => state === 'paused')
    .map((spell) => widened(spell, -EDGE_MS))
    .filter(({ fromMs, toMs }) => fromMs < toMs);
  const wasSent = gaps.some((gap) => overlapping(flowing, gap).length > 0);
  // A later stop proves nothing: when a link is cut, the joins that came over it expire.
  const hasStoppedFirst = (gaps.length > 0 ? gaps : [core]).some(({ fromMs }) =>
    cover(paused, { fromMs, toMs: fromMs + 1 }),
  );
  const isExplained = cover(paused, core) || (gaps.length > 0 && cover(theirs, core));
  return {
    above: hasStoppedFirst ? 'guilty' : cover(flowing, core) ? 'cleared' : 'open',
    below: wasSent ? 'guilty' : hasStoppedFirst && isExplained ? 'cleared' : 'open',
  };
}

function wasUnwanted({ theirs }: Sides, { kind, span }: Case): boolean {
  return isSilence(kind) && overlapping(theirs, span).some(({ state }) => state === 'unwanted');
}
