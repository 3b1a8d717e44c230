import type { Amount, Policy } from '../detect/rules.ts';
import type { FlowKey } from '../packet/flow.ts';
import type { Finding } from './finding.ts';
import type { IncidentKind } from './incident.ts';

/** Damage adds up over this long. */
const WINDOW_MS = 10_000;
/** An outage that goes on is found again within this time. */
const REFOUND_MS = 5000;

const SETTING_FOR: Partial<Record<IncidentKind, 'minLoss' | 'minDuplicates' | 'minReordering'>> = {
  loss: 'minLoss',
  duplicates: 'minDuplicates',
  reordering: 'minReordering',
};

export interface FlowFacts {
  policyOf(flow: FlowKey): Policy;
  packetsPerSecondOf(flow: FlowKey): number;
}

/** One flow's silence at one place. */
interface Silence {
  /** All of it so far, until it has lasted long enough. */
  held: Finding | undefined;
  foundMs: number;
}

interface Hit {
  finding: Finding;
  foundMs: number;
  isHeld: boolean;
}

/** Holds a flow's damage at a place back until it is worth an incident, and then lets all of it through. */
export class Thresholds {
  private readonly silences = new Map<string, Silence>();
  private readonly hits = new Map<string, Hit[]>();

  constructor(private readonly flows: FlowFacts) {}

  pass(findings: readonly Finding[], nowMs: number): Finding[] {
    for (const [subject, hits] of this.hits)
      if (nowMs - (hits.at(-1)?.foundMs ?? 0) >= WINDOW_MS) this.hits.delete(subject);
    return [
      ...this.endSilences(nowMs),
      ...findings.flatMap((finding) => this.time(finding, nowMs)),
    ].flatMap((finding) => this.weigh(finding, nowMs));
  }

  private endSilences(nowMs: number): Finding[] {
    const ended = [...this.silences].filter(([, { foundMs }]) => nowMs - foundMs >= REFOUND_MS);
    for (const [subject] of ended) this.silences.delete(subject);
    return ended.flatMap(([, { held }]) => lossIn(held));
  }

  private time(finding: Finding, nowMs: number): Finding[] {
    if (finding.kind !== 'outage' && finding.kind !== 'source-silent') return [finding];
    const { minOutageMs } = this.flows.policyOf(finding.flow);
    if (minOutageMs === undefined) return [finding];

    const subject = subjectOf(finding);
    const silence = this.silences.get(subject);
    const { held } = silence ?? {};
    const goesOn = held !== undefined && isUnbroken(held, finding);
    const whole = goesOn ? joined(held, finding) : finding;
    const isLong = (!!silence && !held) || whole.toMs - whole.fromMs >= minOutageMs;
    this.silences.set(subject, { held: isLong ? undefined : whole, foundMs: nowMs });
    return [...(goesOn ? [] : lossIn(held)), ...(isLong ? [whole] : [])];
  }

  private weigh(finding: Finding, nowMs: number): Finding[] {
    const { kind, flow, delayMs = 0 } = finding;
    if (kind === 'delay')
      return delayMs >= (this.flows.policyOf(flow).minDelayMs ?? 0) ? [finding] : [];
    const setting = SETTING_FOR[kind];
    const least = setting && this.flows.policyOf(flow)[setting];
    if (!least) return [finding];

    const subject = subjectOf(finding);
    const hits = (this.hits.get(subject) ?? []).filter((hit) => nowMs - hit.foundMs < WINDOW_MS);
    hits.push({ finding, foundMs: nowMs, isHeld: true });
    this.hits.set(subject, hits);
    const packets = hits.reduce((sum, hit) => sum + hit.finding.packets, 0);
    if (packets < this.packetsIn(least, finding)) return [];
    const held = hits.filter(({ isHeld }) => isHeld);
    for (const hit of held) hit.isHeld = false;
    return held.map((hit) => hit.finding);
  }

  private packetsIn(amount: Amount, { flow, among }: Finding): number {
    if ('packets' in amount) return amount.packets;
    const sent = (this.flows.packetsPerSecondOf(flow) * WINDOW_MS) / 1000;
    // A flow that has waited for its turn shows the damage of a longer time at once.
    return amount.share * Math.max(sent, among.toCount - among.fromCount);
  }
}

function subjectOf({ kind, place, flow }: Finding): string {
  return `${kind} ${flow} ${place}`;
}

/** Whether no packet is known to have come between the two. */
function isUnbroken({ among: earlier }: Finding, { among: later }: Finding): boolean {
  return earlier.run !== later.run || later.fromCount <= earlier.toCount;
}

function joined(earlier: Finding, later: Finding): Finding {
  const { fromCount } = (earlier.among.run === later.among.run ? earlier : later).among;
  return {
    ...later,
    fromMs: Math.min(earlier.fromMs, later.fromMs),
    packets: earlier.packets + later.packets,
    among: { ...later.among, fromCount },
    replaces: [...new Set([...earlier.replaces, ...later.replaces])],
  };
}

/** A silence that was too short for an outage has cost its packets all the same. */
function lossIn(silence: Finding | undefined): Finding[] {
  return silence && silence.packets > 0 ? [{ ...silence, kind: 'loss' }] : [];
}
