import { type Heard, Lan } from '../control/lan.ts';
import type { Cidr } from '../packet/address.ts';
import type { Datagram } from '../packet/datagram.ts';
import { type Flow, type FlowKey, flowOf } from '../packet/flow.ts';
import { isAgentReport } from '../packet/rtcp.ts';
import type { Budget } from './budget.ts';
import { laneOf, NO_ROW } from './flow-table.ts';
import { Gate } from './gate.ts';
import { Intake, type WatchOwner } from './intake.ts';
import { Load } from './load.ts';
import { Reassembly } from './reassembly.ts';
import { MIN_SILENCE_MS } from './rhythm.ts';
import type { Rule, Rules } from './rules.ts';
import { Sight } from './sight.ts';
import { Storms } from './storms.ts';
import type { Tap } from './tap.ts';
import { Watch } from './watch.ts';

const MAX_LANS = 4096;
/** How often flows are checked for silence. */
const AGEING_MS = 950;
/** A blind spell that ends this soon after an overflow is that one's. */
const BACKLOG_MS = 1000;

export interface TapSettings {
  /** A capture file, which is one tap whatever wires, VLANs and directions it mixes. */
  isRecording?: boolean;
  /** Whether link-local groups are flows too. */
  watchesLinkLocal?: boolean;
  /** How many flows that begin together are watched from their first packets, if not the usual number. */
  flowsOnSight?: number;
  rules?: readonly Rule[] | undefined;
}

/** The host that an interface is tapped for. */
export interface TapOwner extends WatchOwner {
  readonly settings: TapSettings;
  readonly budget: Budget;
  readonly rules: Rules;
  adopt(watch: Watch, first: Datagram): void;
  /** Sees each UDP datagram, with its watch if it is of a flow of RTP. */
  overhear(datagram: Datagram, rtp: Watch | undefined): void;
  /** Sees each control message. */
  hearControl(datagram: Datagram, on: TappedInterface): void;
}

/** Packets that a tap has had to let go. */
export interface Shortfall {
  packets: number;
  lastMs: number;
}

/** The taps of one interface. A capture feeds it packets, and says how far it can be trusted. */
export class TappedInterface {
  addresses: readonly Cidr[] = [];
  isUp = true;
  readonly sight: Sight;
  /** What the capture or the network card had no room for, and what was of flows that found none. */
  readonly overrun: Shortfall = { packets: 0, lastMs: -Infinity };
  readonly unwatched: Shortfall = { packets: 0, lastMs: -Infinity };
  /** When a new flow last had to wait. */
  deferredMs = -Infinity;
  /** How many blind spells it has been told of. */
  restarts = 0;
  /** When the capture last fell so far behind that it dropped packets. */
  behindMs = -Infinity;
  /** While there are any, only these flows need be captured. It is a new list each time. */
  only: readonly Flow[] | undefined;
  readonly lans = new Map<string, Lan>();
  readonly storms = new Storms();

  /** By lane. */
  private readonly taps: (Tap | undefined)[] = [];
  private readonly intake: Intake;
  private readonly isRecording: boolean;
  private agedMs = -Infinity;
  private readonly gate: Gate;
  private readonly byGroup = new Map<string, Watch[]>();
  private readonly reassembly = new Reassembly();

  constructor(
    readonly name: string,
    private readonly owner: TapOwner,
    nowMs: number,
  ) {
    this.sight = new Sight(nowMs, true);
    this.isRecording = owner.settings.isRecording ?? false;
    this.intake = new Intake(owner);
    this.gate = new Gate(owner.budget.maxFlows, owner.settings.flowsOnSight);
  }

  get watchCount(): number {
    return this.intake.table.size;
  }

  /** Since when each flow that has passed, and is not ignored, has a watch. */
  get seesAllSinceMs(): number {
    const { only, sight, unwatched, deferredMs } = this;
    return only ? Infinity : Math.max(sight.sinceMs, unwatched.lastMs, deferredMs);
  }

  packet(datagram: Datagram): void {
    const { kind } = datagram;
    if (kind === 'flow' && datagram.pendingLength === 0) {
      this.watch(datagram);
    } else if (kind === 'control') {
      this.owner.hearControl(datagram, this);
    } else if (kind === 'unicast') {
      this.owner.overhear(datagram, undefined);
    } else if (kind === 'unreachable') {
      this.storms.hear(datagram);
    } else if (
      kind === 'flow' ||
      kind === 'fragment' ||
      (kind === 'link-local' && this.owner.settings.watchesLinkLocal)
    ) {
      const isPart = kind === 'fragment' || datagram.pendingLength > 0;
      const whole = isPart ? this.reassembly.add(datagram) : datagram;
      if (whole) this.watch(whole);
    }
  }

  packets(batch: readonly Datagram[], count: number): void {
    this.intake.warm(batch, count);
    for (let index = 0; index < count; index++) {
      const datagram = batch[index];
      if (datagram !== undefined) this.packet(datagram);
    }
  }

  /** Every packet up to this time has been delivered, or owned up to through `blindUntil`. */
  caughtUp(timeMs: number): void {
    this.sight.horizonMs = Math.max(this.sight.horizonMs, timeMs);
  }

  /** Packets before this time may have been missed, `overrun` of them for want of room. */
  blindUntil(timeMs: number, overrun = 0): void {
    for (const watch of this.watches()) watch.catchUp();
    // A ring that is behind says beforehand that it will be blind, and not again.
    const sinceMs = (this.sight.sinceMs = Math.max(this.sight.sinceMs, timeMs));
    this.restarts++;
    this.intake.backlogUntilMs = sinceMs - this.behindMs < BACKLOG_MS ? sinceMs : -Infinity;
    if (overrun > 0)
      Object.assign(this.overrun, { packets: this.overrun.packets + overrun, lastMs: timeMs });
    for (const watch of this.watches()) if (!watch.isResting) watch.restart();
  }

  /** The capture has had no room for so many packets. It owns up to their time through `blindUntil`. */
  overran(packets: number, nowMs: number): void {
    this.overrun.packets += packets;
    this.behindMs = this.overrun.lastMs = nowMs;
  }

  /** Rests all other flows or, with none, watches all again. */
  keepTo(flows: ReadonlySet<FlowKey> | undefined, nowMs: number): void {
    for (const watch of this.watches())
      if (flows?.has(watch.key) === false && !watch.isResting) watch.rest(nowMs);
    this.blindUntil(nowMs);
    for (const watch of flows ? [] : this.watches()) if (watch.isResting) watch.wake();
    this.only = flows && [...flows].map(flowOf);
  }

  /** Whether a flow that has no watch here may be passing all the same. */
  mayMissFlowsSince(timeMs: number): boolean {
    return this.only !== undefined || Math.max(this.unwatched.lastMs, this.deferredMs) >= timeMs;
  }

  /** Makes a watch that another thread keeps up to date, if there is room. It has that thread's `load`. */
  adoptRemote(first: Datagram, load: Load): Watch | undefined {
    const lane = laneOf(first);
    return this.intake.table.at(this.discover(first, lane, { ...this.tapOf(first, lane), load }));
  }

  watches(): Iterable<Watch> {
    return this.intake.table.values();
  }

  watchesOf(group: string): readonly Watch[] {
    return this.byGroup.get(group) ?? [];
  }

  hear(control: Datagram): Heard {
    const heard = this.lanOf(control).hear(control);
    this.reviewGroups(heard.groups, control.timeMs);
    return heard;
  }

  leaveUnwatched(packets: number, timeMs: number): void {
    this.unwatched.packets += packets;
    this.unwatched.lastMs = timeMs;
  }

  /** Stirs the flows that may just have fallen silent, which no packet does. Call it a few times a second. */
  findSilences(): void {
    const { horizonMs } = this.sight;
    if (horizonMs - this.agedMs < AGEING_MS) return;
    this.agedMs = horizonMs;
    for (const row of this.intake.runs.age(Math.floor(MIN_SILENCE_MS / AGEING_MS) - 1)) {
      const watch = this.intake.table.at(row);
      if (watch) this.owner.stir(watch);
    }
  }

  /** Lets memberships run out. */
  review(): void {
    const { horizonMs } = this.sight;
    this.findSilences();
    for (const lan of this.lans.values()) {
      lan.expire(horizonMs);
      for (const [name, group] of lan.groups)
        if (group.hasLostAny) this.reviewGroups([name], horizonMs);
    }
  }

  forget(watches: ReadonlySet<Watch>): void {
    const own = [...this.watches()].filter((watch) => watches.has(watch));
    for (const watch of own) watch.end();
    this.intake.table.remove(own);
    this.owner.budget.release(own.length);
    for (const { flow } of own) {
      const kept = this.watchesOf(flow.group).filter((watch) => !watches.has(watch));
      if (kept.length > 0) this.byGroup.set(flow.group, kept);
      else this.byGroup.delete(flow.group);
    }
  }

  private watch(datagram: Datagram): void {
    const { intake, owner } = this;
    const { table } = intake;
    const lane = this.isRecording ? 0 : laneOf(datagram);
    let row = table.find(datagram, lane);
    if (row === NO_ROW && this.admits(datagram, lane))
      row = this.discover(datagram, lane, this.tapOf(datagram, lane));
    const watch = table.at(row);
    // To test an object for truth is to read it, and a watch is seldom in the cache.
    if (watch === undefined || (this.only !== undefined && watch.isResting)) {
      owner.overhear(datagram, undefined);
      return;
    }
    const isRtp = intake.take(datagram, row, watch, this.tapOf(datagram, lane).load);
    owner.overhear(datagram, isRtp ? watch : undefined);
  }

  private reviewGroups(groups: Iterable<string>, nowMs: number): void {
    for (const group of groups) {
      for (const watch of this.watchesOf(group)) {
        const { absences } = watch.interest;
        watch.interest.review(watch.lastMs, nowMs);
        if (watch.interest.absences !== absences) this.owner.stir(watch);
      }
    }
  }

  private admits(datagram: Datagram, lane: number): boolean {
    if (this.only || this.owner.rules.ignores(datagram)) return false;
    // Each agent would be a source with a tree, whose few packets routers may drop as they set it up.
    if (isAgentReport(datagram)) return false;
    const entry = this.isRecording ? 'now' : this.gate.entryFor(datagram, lane, this.watchCount);
    if (entry === 'later') this.deferredMs = datagram.timeMs;
    if (entry === 'crowded') this.leaveUnwatched(1, datagram.timeMs);
    return entry === 'now';
  }

  /** Returns the flow's row, if there is room for it. Flows that are already watched stay so. */
  private discover(datagram: Datagram, lane: number, tap: Tap): number {
    const { intake } = this;
    const { table } = intake;
    if (this.only) return NO_ROW;
    if (!this.owner.budget.admit(table.size)) {
      this.leaveUnwatched(1, datagram.timeMs);
      return NO_ROW;
    }
    const lan = this.lanOf(datagram);
    const row = intake.add(datagram, lane, (free) => new Watch(tap, lan, datagram, intake, free));
    const watch = table.at(row);
    if (!watch) return NO_ROW;
    const fellows = this.byGroup.get(watch.flow.group);
    if (fellows) fellows.push(watch);
    else this.byGroup.set(watch.flow.group, [watch]);
    this.owner.adopt(watch, datagram);
    return row;
  }

  private tapOf(datagram: Datagram, lane: number): Tap {
    return (this.taps[lane] ??= this.newTap(datagram));
  }

  private newTap(datagram: Datagram): Tap {
    const { vlan, outgoing } = this.isRecording ? { vlan: 0, outgoing: false } : datagram;
    return {
      name: this.nameOn(vlan),
      outgoing,
      budget: this.owner.budget,
      sight: this.sight,
      load: new Load(),
      addresses: () => (vlan === 0 ? this.addresses : []),
    };
  }

  private lanOf({ wire, vlan }: Datagram): Lan {
    const key = `${wire} ${vlan}`;
    const lan = this.lans.get(key) ?? new Lan(this.nameOn(vlan));
    if (this.lans.size < MAX_LANS) this.lans.set(key, lan);
    return lan;
  }

  private nameOn(vlan: number): string {
    return [this.name, ...[vlan >> 12, vlan & 0xfff].filter((id) => id > 0)].join('.');
  }
}
