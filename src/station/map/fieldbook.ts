/** What surveyors have been asked and have found, for as long as it counts. */
import { dropOldest } from '../../control/drop-oldest.ts';
import type { ReplyTo } from '../../hierarchy/messages.ts';
import type { GatewaySighting, MrinfoSighting } from './sightings.ts';

/** How long a refusal stands, and a probe that has shown nothing. */
const DEAD_END_MS = 3_600_000;
const MAX_ENTRIES = { answers: 10_000, other: 100_000 };

export interface Query {
  agent: string;
  atMs: number;
  isAnswered: boolean;
}

export class Fieldbook {
  /** By the address that was asked. */
  readonly answers = new Map<string, MrinfoSighting>();
  readonly queries = new Map<string, Query>();
  /** By agent and address. */
  readonly gateways = new Map<string, GatewaySighting>();
  private readonly refusals = new Map<string, { atMs: number }>();
  private readonly probes = new Map<string, { atMs: number }>();

  noteMrinfo(agent: string, asked: string, reply: ReplyTo<'survey-mrinfo'>, atMs: number): void {
    const { hasAsked, adjacencies } = reply;
    if (!hasAsked) {
      put(this.refusals, keyOf(agent, asked), { atMs });
      return;
    }
    put(this.queries, asked, { agent, atMs, isAnswered: adjacencies.length > 0 });
    if (adjacencies.length === 0) return;
    // What the router has said before, at any of its addresses, no longer holds.
    for (const { address } of adjacencies) this.answers.delete(address);
    put(this.answers, asked, { asked, adjacencies, atMs }, MAX_ENTRIES.answers);
  }

  noteProbes(
    agent: string,
    addresses: readonly string[],
    { owned }: ReplyTo<'survey-gateways'>,
    atMs: number,
  ): void {
    for (const address of addresses) {
      const found = owned.find((each) => each.address === address);
      put(this.probes, keyOf(agent, address), { atMs });
      if (found) put(this.gateways, keyOf(agent, address), { ...found, atMs });
    }
  }

  hasRefused(agent: string, address: string): boolean {
    return this.refusals.has(keyOf(agent, address));
  }

  /** What has been a gateway's is checked each round, and anything else seldom. */
  isProbeDue(agent: string, address: string, roundMs: number, nowMs: number): boolean {
    const key = keyOf(agent, address);
    const atMs = this.probes.get(key)?.atMs ?? -Infinity;
    return nowMs - atMs >= (this.gateways.has(key) ? roundMs : DEAD_END_MS);
  }

  expire(keepMs: number, nowMs: number): void {
    for (const entries of [this.answers, this.queries, this.gateways])
      dropBefore(entries, nowMs - keepMs);
    for (const entries of [this.refusals, this.probes]) dropBefore(entries, nowMs - DEAD_END_MS);
  }
}

function keyOf(agent: string, address: string): string {
  return `${agent} ${address}`;
}

/** Keeps the oldest first. */
function put<T>(entries: Map<string, T>, key: string, entry: T, most = MAX_ENTRIES.other): void {
  entries.delete(key);
  dropOldest(entries.set(key, entry), most);
}

function dropBefore(entries: Map<string, { atMs: number }>, timeMs: number): void {
  for (const [key, { atMs }] of entries) {
    if (atMs >= timeMs) return;
    entries.delete(key);
  }
}
