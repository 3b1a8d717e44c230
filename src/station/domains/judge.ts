/** Gathers the evidence on an incident from our gates and from peers, and says whose fault it is. */
import { isInside, type Territory } from '../../hierarchy/territory.ts';
import { hostOf } from '../../packet/address.ts';
import { type FlowKey, keyOf } from '../../packet/flow.ts';
import type { Incident } from '../../report/incident.ts';
import type { Clock } from '../../system/clock.ts';
import type { Directory } from '../directory.ts';
import type { Crossing, Gates } from './gates.ts';
import type { Peer, Testimony } from './peer.ts';
import { shifted, type Span, widened } from './spells.ts';
import { isSilence, SLACK_MS, verdictOn } from './verdict.ts';
import type { Attribution } from './views.ts';

/** Of a lasting fault, only the latest damage is weighed: its owner may change. */
const WEIGHED_MS = 60_000;
/** The calm on either side of the damage that is weighed with it, so that the counts are whole. */
const MARGIN_MS = 2000;
/** By this time both sides have read their gates. */
const SETTLED_MS = 2500;
/** Two domains' incidents are of one fault if they come this close. */
const SAME_FAULT_MS = 5000;

export type Ruling = Omit<Attribution, 'earlier' | 'asOf'>;

const OURS: Ruling = { owners: ['ours'], suspects: [], peer: null, link: null, doubt: null };

export interface JudgeSetting {
  directory: Directory;
  gates: Gates;
  peers: readonly Peer[];
  territory: Territory;
  clock: Pick<Clock, 'now'>;
  wallClock: Pick<Clock, 'now'>;
}

export class Judge {
  constructor(private readonly setting: JudgeSetting) {}

  /** None if its flows cross no border. `damage` is by its reporter's clock. */
  async rule(incident: Incident, damage: Span): Promise<Ruling | undefined> {
    const { gates, territory, directory } = this.setting;
    const crossings = incident.flows.flatMap((flow) =>
      gates.crossingsOf(keyOf(flow), territory.borders),
    );
    const gateHosts = crossings.flatMap(
      ({ gate }) => directory.contactOf(gate.agent)?.addresses.map(hostOf) ?? [],
    );
    const isForeign = incident.flows.some(
      ({ source }) => !isInside(source, territory) && !gateHosts.includes(source),
    );
    if (!isForeign && crossings.length === 0) return undefined;
    if (!isForeign || incident.location.upstream !== null)
      return this.ruleWithin(incident, crossings);
    return this.isOnInnerBranch(incident, crossings)
      ? OURS
      : this.ruleAtEntry(incident, damage, crossings);
  }

  /**
   * Where paths are unknown, a branch that lacks what others have has no agent named above it. It may
   * come by another border link, unless all are watched.
   */
  private isOnInnerBranch({ location }: Incident, crossings: readonly Crossing[]): boolean {
    const { gates, territory } = this.setting;
    const entries = crossings.filter(({ reading }) => !reading.isOutgoing);
    return (
      location.type !== 'source' &&
      entries.length > 0 &&
      !entries.some(({ gate }) => location.downstream.includes(gate.agent)) &&
      territory.borders.every((link) => gates.watching(link).length > 0)
    );
  }

  /** An agent of ours had the flow whole. Only one that listens on the border link is beyond our own network. */
  private ruleWithin({ location }: Incident, crossings: readonly Crossing[]): Ruling {
    const listener = crossings.find(
      ({ gate, reading }) => !reading.isOutgoing && location.downstream.includes(gate.agent),
    );
    if (!listener || location.type === 'router' || location.type === 'interface') return OURS;
    const { link } = listener.gate;
    const peer = this.setting.peers.find(({ links }) => links.includes(link))?.name ?? null;
    return { ...OURS, owners: [], suspects: ['ours', 'border'], peer, link, doubt: 'no-gate' };
  }

  /** For damage that the flows have at our first agent. */
  private async ruleAtEntry(
    incident: Incident,
    damage: Span,
    crossings: Crossing[],
  ): Promise<Ruling> {
    const { peers, clock, wallClock } = this.setting;
    const { kind, location, flowCount } = incident;
    const flows = incident.flows.map(keyOf);
    const entries = crossings.filter(
      ({ gate, reading }) => !reading.isOutgoing && location.downstream.includes(gate.agent),
    );
    const gate = entries[0]?.gate;
    const nowMs = clock.now();
    const steady = shifted(damage, gate?.offsetMs ?? nowMs - wallClock.now());
    const span = isSilence(kind) ? steady : weighedPartOf(steady, nowMs);
    const isEarly = nowMs - SETTLED_MS < steady.fromMs + MARGIN_MS;

    const candidates = peers.filter(({ links }) => !gate || links.includes(gate.link));
    const answers = await Promise.all(
      candidates.map(async (peer) => ({
        peer,
        testimony: isEarly ? [] : await peer.testimonyOn(flows, widened(span, 2 * SLACK_MS)),
      })),
    );
    const [answer, rival] = answers.filter(
      ({ peer, testimony }) => gate ?? (testimony?.length || hasAdmitted(peer, incident, steady)),
    );
    if (!answer || rival) {
      const isAway = answers.some(({ testimony }) => !testimony);
      const doubt = isEarly ? 'pending' : isAway ? 'peer-away' : 'no-crossing';
      const peer = isAway && peers.length === 1 ? (peers[0]?.name ?? null) : null;
      return { owners: [], suspects: ['ours', 'border', 'peer'], peer, link: null, doubt };
    }

    const { peer, testimony } = answer;
    const link = gate?.link ?? testimony?.[0]?.link ?? null;
    const theirs = (flow: FlowKey): Testimony | undefined =>
      testimony?.find((each) => each.flow === flow && each.link === link);
    const verdict = verdictOn({
      kind,
      span,
      flows: flows.map((flow) => ({
        ours:
          entries.find((each) => each.gate === gate && each.reading.flow === flow)?.spells ?? [],
        theirs: theirs(flow)?.spells ?? [],
        isBeside: theirs(flow)?.isBeside ?? false,
      })),
      isWhole: flows.length === flowCount,
      isAtGate: gate !== undefined,
      isAdmitted: !isEarly && hasAdmitted(peer, incident, span),
    });
    const doubtOf = (): Ruling['doubt'] => {
      if (verdict.suspects.length === 0) return null;
      if (isEarly) return 'pending';
      if (!testimony) return 'peer-away';
      if (!flows.some((flow) => theirs(flow)?.spells.length)) return 'no-peer-gate';
      return gate ? 'inconclusive' : 'no-gate';
    };
    return { ...verdict, peer: peer.name, link, doubt: doubtOf() };
  }
}

function weighedPartOf({ fromMs, toMs }: Span, nowMs: number): Span {
  return {
    fromMs: Math.max(fromMs, toMs - WEIGHED_MS) - MARGIN_MS,
    toMs: Math.min(toMs + MARGIN_MS, nowMs - SETTLED_MS),
  };
}

/** Whether a peer has told of like damage, at that time, to flows that leave it. */
function hasAdmitted({ heard, offsetMs }: Peer, { kind, flows }: Incident, span: Span): boolean {
  const keys = new Set(flows.map(keyOf));
  const { fromMs, toMs } = widened(shifted(span, -offsetMs), SAME_FAULT_MS);
  // A short outage above is loss below.
  const isLike = (other: Incident['kind']): boolean =>
    other === kind || (isSilence(other) && (isSilence(kind) || kind === 'loss'));
  return [...heard.notices.values()].some(
    (notice) =>
      notice.direction === 'out' &&
      notice.owners.includes('ours') &&
      isLike(notice.kind) &&
      Date.parse(notice.since) <= toMs &&
      (notice.end === null || Date.parse(notice.end) >= fromMs) &&
      notice.flows.some((flow) => keys.has(flow)),
  );
}
