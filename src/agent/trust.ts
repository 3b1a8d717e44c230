import { publicKeyFromRaw } from '@libp2p/crypto/keys';
import { dropOldest } from '../control/drop-oldest.ts';
import { isStale, type Stamp } from '../hierarchy/contacts.ts';
import {
  type Barred,
  barredSchema,
  type Request,
  STATION_REQUESTS,
} from '../hierarchy/messages.ts';
import { type Endpoint, labelOf } from '../hierarchy/outbox.ts';
import type { Hello } from '../overlay/hello.ts';
import { Rebuff, type Sender, shutOut } from '../overlay/sender.ts';
import type { Journal } from '../report/journal.ts';
import type { Troubles } from '../system/troubles.ts';

/**
 * A neighbour's name is free again after this long a silence. The stations bind names for good, and
 * bar a second claimant; this covers the time until they do, and while they are away.
 */
const CLAIM_MS = 60_000;
const MAX_CLAIMS = 8192;

export interface TrustSettings {
  name: string;
  identity: string;
  stations: readonly Endpoint[];
  /** Without any, each station's is the first that it shows. */
  stationIdentities: readonly string[];
}

interface Claim {
  identity: string;
  heardMs: number;
}

type Notes = Pick<Journal, 'readNote' | 'writeNote'>;

/** Whom an agent deals with, among those who hold the network key. */
export class Trust {
  private readonly pins = new Map<Endpoint, string>();
  private readonly barred = new Map<Endpoint, Barred>();
  private allBarred = new Set<string>();
  private readonly claims = new Map<string, Claim>();
  /** The last hello of each identity. */
  private readonly stamps = new Map<string, Stamp>();

  private constructor(
    private readonly settings: TrustSettings,
    private readonly notes: Notes,
    private readonly troubles: Troubles,
  ) {}

  static async open(settings: TrustSettings, notes: Notes, troubles: Troubles): Promise<Trust> {
    const trust = new Trust(settings, notes, troubles);
    for (const station of settings.stations) {
      const pin = await notes.readNote(`identity/${labelOf(station)}`);
      if (typeof pin === 'string') trust.pins.set(station, pin);
      const barred = barredSchema.safeParse(await notes.readNote(`barred/${labelOf(station)}`));
      if (barred.success) trust.takeBarred(station, barred.data);
    }
    return trust;
  }

  /** Throws unless a request may go to whoever has answered at `to`. */
  vet(to: Endpoint, identity: string): void {
    const { stations, stationIdentities } = this.settings;
    if (this.allBarred.has(identity)) throw new Rebuff('a station has barred it');
    const pin = this.pins.get(to);
    if (!stations.includes(to)) return;
    const trusted = stationIdentities.length > 0 ? stationIdentities : [pin ?? identity];
    if (!trusted.includes(identity)) {
      const fact = `The station at ${labelOf(to)} has the identity ${identity}, not ${trusted.join(' or ')}, so it is told nothing.`;
      this.troubles.raise('station-changed', fact);
      throw new Rebuff('it has another identity');
    }
  }

  /** What has answered as a station does. An agent at a mistyped address is not pinned. */
  async pin(station: Endpoint, identity: string): Promise<void> {
    if (this.pins.get(station) === identity) return;
    this.pins.set(station, identity);
    await this.notes.writeNote(`identity/${labelOf(station)}`, identity);
  }

  /** The station whose identity is this public key. */
  stationWith(key: Uint8Array): Endpoint | undefined {
    const { stationIdentities: given } = this.settings;
    const identity = publicKeyFromRaw(key).toString();
    if (given.length > 0 && !given.includes(identity)) return undefined;
    return [...this.pins].find(([, pin]) => pin === identity)?.[0];
  }

  barredEditionFrom(station: Endpoint): string {
    return this.barred.get(station)?.edition ?? '';
  }

  async bar(station: Endpoint, barred: Barred): Promise<void> {
    this.takeBarred(station, barred);
    await this.notes.writeNote(`barred/${labelOf(station)}`, barred);
  }

  /** Throws unless the request is to be answered. */
  admit(from: Sender, request: Request, nowMs: number): void {
    if (STATION_REQUESTS.some((type) => type === request.type)) {
      const known = [...this.pins.values(), ...this.settings.stationIdentities];
      if (!known.includes(from.identity)) throw new Rebuff('only its stations may read an agent');
    }
    if (request.type !== 'ask' && request.type !== 'keep-alive') return;
    this.claim(from, nowMs);
    const contact = request.type === 'keep-alive' ? request.household?.contact : undefined;
    if (contact && contact.name !== from.name) throw new Rebuff('an agent speaks only for itself');
  }

  /** Whether a hello is to be believed. An older agent's has no identity. */
  believes({ name, identity, bootMs, saidMs }: Hello, host: string, nowMs: number): boolean {
    if (identity === undefined) return !this.stamps.has(this.holderOf(name, nowMs) ?? '');
    const last = this.stamps.get(identity);
    if (last && isStale({ bootMs, saidMs }, last)) return false;
    this.stamps.delete(identity);
    dropOldest(this.stamps.set(identity, { bootMs, saidMs }), MAX_CLAIMS);
    return this.objectionTo({ name, identity, host }, nowMs) === undefined;
  }

  /** Throws unless the name is the sender's to use. */
  claim(from: Sender, nowMs: number): void {
    const objection = this.objectionTo(from, nowMs);
    if (objection !== undefined) throw shutOut(objection);
  }

  private objectionTo({ name, identity, host }: Sender, nowMs: number): string | undefined {
    if (this.allBarred.has(identity)) return 'a station has barred it; see hpmm warnings';
    if ((this.holderOf(name, nowMs) ?? identity) !== identity) {
      this.troubles.raise('name-taken', `${host} calls itself ${name}, with another identity.`);
      return `the name ${name} is taken; give this agent another --name`;
    }
    this.claims.delete(name);
    dropOldest(this.claims.set(name, { identity, heardMs: nowMs }), MAX_CLAIMS);
    return undefined;
  }

  private holderOf(name: string, nowMs: number): string | undefined {
    if (name === this.settings.name) return this.settings.identity;
    const claim = this.claims.get(name);
    const holds = claim && nowMs - claim.heardMs < CLAIM_MS && !this.allBarred.has(claim.identity);
    return holds ? claim.identity : undefined;
  }

  private takeBarred(station: Endpoint, barred: Barred): void {
    this.barred.set(station, barred);
    this.allBarred = new Set([...this.barred.values()].flatMap(({ identities }) => identities));
    for (const pin of this.pins.values()) this.allBarred.delete(pin);
  }
}
