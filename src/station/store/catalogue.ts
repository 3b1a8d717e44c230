import { type FlowKey, keyOf } from '../../packet/flow.ts';
import { CLEAR_MS } from '../../report/incident-book.ts';
import type { Incident, IncidentKind } from '../../report/incident.ts';
import { timelineKey } from '../../report/merge.ts';
import { type Severity, severityOf } from '../../report/summary.ts';
import type { Entry } from './records.ts';

export interface IncidentFilter {
  state?: Incident['state'] | undefined;
  kind?: readonly IncidentKind[] | undefined;
  /** Any that the incident names. */
  agent?: string | undefined;
  group?: string | undefined;
  flow?: FlowKey | undefined;
  /** It has to overlap the time between these. */
  since?: number | undefined;
  until?: number | undefined;
  endedBy?: number | undefined;
  acknowledged?: boolean | undefined;
}

export interface Card {
  /** Its place in the timeline. */
  key: string;
  id: string;
  kind: IncidentKind;
  startMs: number;
  /** Infinite while it is open. */
  endMs: number;
  pauses: Entry['pauses'];
  isAcknowledged: boolean;
  /** Names between line ends, which is far smaller than a list and as quick to search. */
  agents: string;
  flows: string;
}

/** A card in memory for each stored incident, so that any filter is a short scan. */
export class Catalogue {
  /** The open ones, whole. */
  readonly open = new Map<string, Entry>();
  /** Oldest first, while `isSorted`. */
  private cards: Card[] = [];
  private isSorted = true;
  private readonly byId = new Map<string, Card>();

  get size(): number {
    return this.byId.size;
  }

  get firstMs(): number {
    return this.sorted()[0]?.startMs ?? Infinity;
  }

  put(entry: Entry): void {
    const card = cardOf(entry);
    const known = this.byId.get(card.id);
    if (entry.incident.state === 'open') this.open.set(card.id, entry);
    else this.open.delete(card.id);
    if (known) {
      this.isSorted &&= known.key === card.key;
      Object.assign(known, card);
      return;
    }
    this.isSorted &&= (this.cards.at(-1)?.key ?? '') < card.key;
    this.cards.push(card);
    this.byId.set(card.id, card);
  }

  delete(ids: readonly string[]): void {
    if (ids.length === 0) return;
    const gone = new Set(ids.map((id) => this.byId.get(id)));
    for (const id of ids) {
      this.byId.delete(id);
      this.open.delete(id);
    }
    this.cards = this.cards.filter((card) => !gone.has(card));
  }

  /** Newest first, from after the key `cursor`. */
  find(filter: IncidentFilter, limit = Infinity, cursor?: string): Card[] {
    const cards = this.sorted();
    const matches = matcherOf(filter);
    const found: Card[] = [];
    for (let at = cards.length - 1; at >= 0 && found.length < limit; at--) {
      const card = cards[at] as Card;
      if (matches(card) && (cursor === undefined || card.key < cursor)) found.push(card);
    }
    return found;
  }

  /** How many incidents were open in each of so many equal parts of a time. */
  histogram(sinceMs: number, untilMs: number, parts: number): Record<Severity, number>[] {
    const partOf = (ms: number): number =>
      Math.min(Math.max(Math.floor((parts * (ms - sinceMs)) / (untilMs - sinceMs)), 0), parts - 1);
    const rises = { critical: new Int32Array(parts + 1), warning: new Int32Array(parts + 1) };
    this.forEachSpell((kind, fromMs, toMs) => {
      if (toMs < sinceMs || fromMs > untilMs) return;
      const rise = rises[severityOf(kind)];
      const [first, after] = [partOf(fromMs), partOf(toMs) + 1];
      rise[first] = (rise[first] ?? 0) + 1;
      rise[after] = (rise[after] ?? 0) - 1;
    });
    let [critical, warning] = [0, 0];
    return Array.from({ length: parts }, (_, at) => ({
      critical: (critical += rises.critical[at] ?? 0),
      warning: (warning += rises.warning[at] ?? 0),
    }));
  }

  /** The nearest times at which an incident opened or cleared. Infinite where there is none. */
  momentsAround(atMs: number): { previousMs: number; nextMs: number } {
    let [previousMs, nextMs] = [-Infinity, Infinity];
    const consider = (ms: number): void => {
      if (ms < atMs) previousMs = Math.max(previousMs, ms);
      else if (ms > atMs) nextMs = Math.min(nextMs, ms);
    };
    this.forEachSpell((_kind, fromMs, toMs) => {
      consider(fromMs);
      consider(toMs + CLEAR_MS);
    });
    return { previousMs, nextMs };
  }

  /** An incident that has reopened has several. */
  private forEachSpell(see: (kind: IncidentKind, fromMs: number, toMs: number) => void): void {
    for (const { kind, startMs, endMs, pauses = [] } of this.cards) {
      let fromMs = startMs;
      for (const [clearedMs, reopenedMs] of pauses) {
        see(kind, fromMs, clearedMs);
        fromMs = reopenedMs;
      }
      see(kind, fromMs, endMs);
    }
  }

  private sorted(): Card[] {
    // What comes out of order is near the end, which the sort makes short work of.
    if (!this.isSorted) this.cards.sort((a, b) => a.startMs - b.startMs || (a.id < b.id ? -1 : 1));
    this.isSorted = true;
    return this.cards;
  }
}

function cardOf({ incident, acknowledgement, pauses }: Entry): Card {
  const { id, kind, start, end, location, affected, reportedBy, flows } = incident;
  const agents = new Set([location.upstream ?? reportedBy, ...location.downstream, ...affected]);
  return {
    key: timelineKey(incident),
    id,
    kind,
    startMs: Date.parse(start),
    endMs: end === null ? Infinity : Date.parse(end),
    pauses,
    isAcknowledged: acknowledgement !== undefined,
    agents: ['', ...agents.add(reportedBy), ''].join('\n'),
    flows: ['', ...flows.map(keyOf), ''].join('\n'),
  };
}

function matcherOf(filter: IncidentFilter): (card: Card) => boolean {
  const {
    state,
    kind,
    since = -Infinity,
    until = Infinity,
    endedBy = Infinity,
    acknowledged,
  } = filter;
  const agent = filter.agent && `\n${filter.agent}\n`;
  const group = filter.group && `>${filter.group}#`;
  const flow = filter.flow && `\n${filter.flow}\n`;
  return (card) =>
    card.endMs >= since &&
    card.endMs <= endedBy &&
    card.startMs <= until &&
    (!state || (card.endMs === Infinity) === (state === 'open')) &&
    (!kind || kind.includes(card.kind)) &&
    (acknowledged === undefined || card.isAcknowledged === acknowledged) &&
    (!agent || card.agents.includes(agent)) &&
    (!group || card.flows.includes(group)) &&
    (!flow || card.flows.includes(flow));
}
