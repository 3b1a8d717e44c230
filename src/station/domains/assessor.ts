/** Keeps the owner of each recent incident up to date, and tells the peers that it concerns. */
import { isDeepStrictEqual } from 'node:util';
import { MIN_SILENCE_MS } from '../../detect/rhythm.ts';
import { isDelivery } from '../../report/finding.ts';
import type { Incident } from '../../report/incident.ts';
import type { StationStore } from '../store.ts';
import type { Card } from '../store/catalogue.ts';
import { disclosureOf } from './disclosure.ts';
import { Judge, type JudgeSetting } from './judge.ts';
import type { Notice } from './messages.ts';
import type { Span } from './spells.ts';
import type { Attribution } from './views.ts';

/** Older incidents keep the owner that they have. */
const HORIZON = { ms: 24 * 3_600_000, incidents: 1000 };
/** An incident is looked at again for this long after it has changed: evidence may be on its way. */
const PATIENCE_MS = 15_000;

interface Docket {
  /** How its card stood. */
  state: string;
  /** Until when it is looked at in every round. */
  untilMs: number;
  hasSuspects: boolean;
}

export class Assessor {
  private readonly judge: Judge;
  private dockets = new Map<string, Docket>();
  /** What peers have told, and which of them are away. */
  private outlook = '';

  constructor(private readonly setting: JudgeSetting & { store: StationStore }) {
    this.judge = new Judge(setting);
  }

  async review(signal?: AbortSignal): Promise<void> {
    const { store, peers, clock, wallClock } = this.setting;
    const outlook = peers.map(({ heard, failure }) => [heard.edition, !failure]).join();
    const isNews = outlook !== this.outlook;
    this.outlook = outlook;
    const cards = store.catalogue.find({ since: wallClock.now() - HORIZON.ms }, HORIZON.incidents);
    const dockets = new Map<string, Docket>();
    for (const card of cards.filter(({ kind }) => isDelivery(kind))) {
      if (signal?.aborted) return;
      const docket = this.dockets.get(card.id) ?? { state: '', untilMs: 0, hasSuspects: false };
      const state = `${card.startMs} ${card.endMs}`;
      if (state !== docket.state)
        Object.assign(docket, { state, untilMs: clock.now() + PATIENCE_MS });
      dockets.set(card.id, docket);
      if (card.endMs === Infinity || clock.now() < docket.untilMs || (isNews && docket.hasSuspects))
        docket.hasSuspects = !!(await this.assess(card))?.suspects.length;
    }
    // An incident leaves the list when it is merged into another, or lies beyond the horizon.
    for (const { told } of peers)
      for (const [id, notice] of [...told.notices])
        if ((notice.state === 'open' || this.dockets.has(id)) && !dockets.has(id))
          await told.tell(id, updated(notice, (await store.latestOf(id))?.entry.incident));
    this.dockets = dockets;
  }

  private async assess(card: Card): Promise<Attribution | undefined> {
    const { store, peers } = this.setting;
    const latest = await store.latestOf(card.id);
    if (!latest) return undefined;
    const { incident, attribution: before } = latest.entry;
    const damage = spanOf(card, latest.lastMs);
    const attribution = await this.attribute(incident, damage, before);
    if (!isDeepStrictEqual(attribution, before))
      await store.archive.attribute(card.id, attribution);
    if (!attribution || attribution.doubt === 'pending') return attribution;
    const since = new Date(damage.fromMs).toISOString();
    for (const peer of peers) {
      const notice = disclosureOf({ ...incident, since }, attribution, peer, this.setting);
      // The gates forget all flows when the station restarts.
      await peer.told.tell(card.id, notice ?? updated(peer.told.notices.get(card.id), incident));
    }
    return attribution;
  }

  private async attribute(
    incident: Incident,
    damage: Span,
    before: Attribution | undefined,
  ): Promise<Attribution | undefined> {
    const asOf = new Date(damage.toMs).toISOString();
    const known = before?.asOf === asOf && before.doubt !== 'pending' ? before : undefined;
    if (known?.doubt === null && incident.state === 'open') return known;
    const ruling = await this.judge.rule(incident, damage);
    // Readings are forgotten, so a later look at the same damage may know less.
    if (!ruling || (known && ruling.suspects.length > known.suspects.length)) return before;
    const former = new Set([...(before?.earlier ?? []), ...(before?.owners ?? [])]);
    const earlier = [...former].filter((party) => !ruling.owners.includes(party));
    return { ...ruling, asOf, earlier };
  }
}

function updated(told: Notice | undefined, incident: Incident | undefined): Notice | undefined {
  if (!told || !incident || told.state === 'withdrawn') return undefined;
  return { ...told, state: incident.state, start: incident.start, end: incident.end };
}

/** From when it last opened to its last damage, by its reporter's clock. */
function spanOf({ kind, startMs, pauses }: Card, lastMs: number): Span {
  const [clearedMs, reopenedMs] = pauses?.at(-1) ?? [];
  if (clearedMs === undefined || reopenedMs === undefined) return { fromMs: startMs, toMs: lastMs };
  const lastedMs = kind === 'source-silent' ? MIN_SILENCE_MS : 0;
  return { fromMs: Math.max(reopenedMs - lastedMs, clearedMs), toMs: lastMs };
}
