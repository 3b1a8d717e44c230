import type { Cidr } from '../packet/address.ts';
import type { FlowKey } from '../packet/flow.ts';
import type { Candidate } from './choose-parent.ts';
import { type Contacts, endpointOf } from './contacts.ts';
import { MAX_FLOWS_PER_MESSAGE } from './limits.ts';
import type { Contact } from './messages.ts';
import type { Endpoint, Outbox } from './outbox.ts';
import type { Seat } from './seat.ts';

export interface ElectionSetting {
  outbox: Outbox;
  contacts: Contacts;
  stations: readonly Endpoint[];
  configuredParent: Endpoint | undefined;
  /** All of this host's addresses. */
  addresses(): readonly Cidr[];
  /** Whether an agent is known to hang below this one, so that choosing it would make a loop. */
  isBelow(name: string, flow: FlowKey): boolean;
  /** Whether an agent has chosen this one as its parent, and so need not be asked. */
  isChild(name: string, flow: FlowKey): boolean;
}

/** Starts a round of asking for the seats that are due, one round for each link they arrive on. */
export function holdElections(
  seats: Iterable<Seat>,
  setting: ElectionSetting,
  nowMs: number,
): void {
  const due = new Map<string, Seat[]>();
  for (const seat of seats) {
    if (seat.isContent || seat.isAsking || nowMs < seat.askAtMs) continue;
    const { name } = seat.passage.inlet.tap;
    const batch = due.get(name) ?? [];
    if (batch.length < MAX_FLOWS_PER_MESSAGE) batch.push(seat);
    due.set(name, batch);
  }
  for (const batch of due.values()) new Round(batch, setting).begin(nowMs);
}

/** Asks every likely parent about some flows, and passes their offers to the seats. */
class Round {
  private readonly candidates = new Map<FlowKey, Candidate[]>();
  private readonly asked = new Set<string>();
  private readonly link: readonly Cidr[];
  private awaited = 0;
  /** Those that the station has said are up, and those that have not answered. */
  private readonly named = new Set<string>();
  private readonly unheard = new Set<string>();
  private hasMissedStation = false;

  constructor(
    private readonly seats: Seat[],
    private readonly setting: ElectionSetting,
  ) {
    this.link = seats[0]?.passage.position.addresses ?? [];
  }

  begin(nowMs: number): void {
    const { contacts, stations, configuredParent } = this.setting;
    for (const seat of this.seats) seat.beginAsking();
    if (configuredParent) this.ask(configuredParent, undefined);
    for (const contact of contacts.neighboursOf(this.link)) this.askContact(contact);
    for (const { name, ...endpoint } of this.seats.flatMap(({ leads }) => leads))
      this.askOnce(name, endpoint);
    if (this.seats.some((seat) => seat.needsDirectory(nowMs))) {
      for (const station of stations) this.lookUp(station);
    }
    this.review(nowMs);
  }

  private lookUp(station: Endpoint): void {
    const flows = this.seats.map(({ passage }) => passage.key);
    this.awaited++;
    const hops = new Set(
      this.seats.flatMap(({ passage }) => passage.path.filter((hop) => hop !== null)),
    );
    const request = {
      type: 'lookup' as const,
      flows,
      addresses: [...this.link],
      hops: [...hops].slice(0, MAX_FLOWS_PER_MESSAGE),
    };
    this.setting.outbox.send(station, request, (reply, nowMs) => {
      this.awaited--;
      this.hasMissedStation ||= !reply;
      for (const { name } of reply?.contacts ?? []) this.named.add(name);
      const { contacts } = this.setting;
      for (const contact of reply?.contacts ?? []) contacts.learn(contact);
      for (const path of reply?.paths ?? [])
        for (const { bearings } of this.seats) bearings.route?.share(path, nowMs);
      // Without the station, those whom it named before are the best guess.
      for (const contact of reply?.contacts ?? [
        ...contacts.ownersOf(hops),
        ...contacts.neighboursOf([]),
      ])
        this.askContact(contact);
      this.review(nowMs);
    });
  }

  private askContact(contact: Contact): void {
    this.askOnce(contact.name, endpointOf(contact, [...this.link, ...this.setting.addresses()]));
  }

  private askOnce(name: string, endpoint: Endpoint): void {
    if (!this.asked.has(name)) this.ask(endpoint, name);
    this.asked.add(name);
  }

  /** `name` is who should answer. The configured parent's is not known beforehand. */
  private ask(endpoint: Endpoint, name: string | undefined): void {
    const flows = this.seats
      .filter(({ passage }) => name === undefined || !this.setting.isChild(name, passage.key))
      .map(({ passage }) => ({ flow: passage.key, position: passage.position }));
    if (flows.length === 0) return;
    this.awaited++;
    this.setting.outbox.send(endpoint, { type: 'ask', flows }, (reply, nowMs) => {
      this.awaited--;
      if (!reply && name !== undefined) this.unheard.add(name);
      const isConfigured = name === undefined;
      if (reply && (isConfigured || reply.name === name)) {
        for (const offer of reply.offers) {
          if (this.setting.isBelow(reply.name, offer.flow)) continue;
          const candidate = { ...offer, name: reply.name, endpoint, isConfigured };
          this.candidates.set(offer.flow, [...(this.candidates.get(offer.flow) ?? []), candidate]);
        }
      }
      this.review(nowMs);
    });
  }

  private review(nowMs: number): void {
    const isFinal = this.awaited === 0;
    const hasMissedAny =
      this.hasMissedStation || [...this.unheard].some((name) => this.named.has(name));
    const outcome = hasMissedAny ? 'unanswered' : 'answered';
    for (const seat of this.seats) {
      seat.consider(
        this.candidates.get(seat.passage.key) ?? [],
        isFinal ? outcome : 'waiting',
        nowMs,
      );
      if (isFinal) seat.finishAsking(nowMs);
    }
  }
}
