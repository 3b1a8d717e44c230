import { MAX_FLOWS_PER_MESSAGE } from './limits.ts';
import { Rota } from './rota.ts';

/** A flow that was damaged this recently gets so many turns for each one of its fellows'. */
const SUSPECT = { forMs: 60_000, weight: 4 };
/** A flow that stays whole this long, while another of its class is damaged, is split off. */
const SPLIT_MS = 10_000;
/** The two parts of a class join again after this long without damage. */
const REJOIN_MS = 5000;

interface Member {
  /** The interface that it arrives on. Flows that share that and the parent form a class. */
  link: string;
  damagedMs: number;
}

/**
 * Chooses the flows that a keep-alive vouches for. The flows of an equivalence class mostly fare
 * alike, so they take turns, and damage nearby brings them all under comparison. Where only some
 * go on being damaged, the class is split, and the others go back to taking turns.
 */
export class Turns<Flow> {
  private readonly members = new Map<Flow, Member>();
  private readonly all = new Rota<Flow>();
  private readonly suspects = new Rota<Flow>();
  private readonly classes = new Map<string, Rota<Flow>>();
  /** For each class, the spell of damage that it is in. */
  private readonly spells = new Map<string, { fromMs: number; toMs: number }>();
  /** Since when the parent has seen damage nearby, and when it last had. */
  private alarm = { fromMs: -Infinity, toMs: -Infinity };
  /** The part of a turn that the suspects are owed. */
  private credit = 0;

  add(flow: Flow, link: string): void {
    this.remove(flow);
    this.members.set(flow, { link, damagedMs: -Infinity });
    this.all.add(flow);
    this.classes.set(link, (this.classes.get(link) ?? new Rota<Flow>()).add(flow));
  }

  remove(flow: Flow): void {
    const fellows = this.classes.get(this.members.get(flow)?.link ?? '');
    for (const each of [this.members, this.all, this.suspects, fellows]) each?.delete(flow);
  }

  noteDamage(flow: Flow, nowMs: number): void {
    const member = this.members.get(flow);
    if (!member) return;
    member.damagedMs = nowMs;
    this.suspects.add(flow);
    this.spells.set(member.link, extended(this.spells.get(member.link), nowMs));
  }

  /** The parent wants all flows shown at once. */
  noteAlarm(nowMs: number): void {
    this.alarm = extended(this.alarm, nowMs);
  }

  /**
   * About `count` of the flows that are `healthy`, with one at least from each class; or as many
   * as a message holds of those that an alarm concerns.
   */
  next(
    healthy: { includes(flow: Flow): boolean },
    count: number,
    isAlarmed: boolean,
    nowMs: number,
  ): Flow[] {
    const { all, suspects, members } = this;
    if (all.size <= count) return [...all].filter((flow) => healthy.includes(flow));
    const chosen = new Set<Flow>();
    const draw = (rota: Rota<Flow>, most: number, isWanted?: (member: Member) => boolean): void => {
      const isDue = (flow: Flow): boolean => {
        const member = members.get(flow);
        return (
          !!member && (isWanted?.(member) ?? true) && !chosen.has(flow) && healthy.includes(flow)
        );
      };
      for (const flow of rota.next(most, isDue, 4 * MAX_FLOWS_PER_MESSAGE)) chosen.add(flow);
    };
    if (isAlarmed) {
      const isConcerned = (member: Member): boolean => !this.isSplitOff(member, nowMs);
      draw(suspects, MAX_FLOWS_PER_MESSAGE / 4, isConcerned);
      if ([...this.classes.keys()].some((link) => isConcerned({ link, damagedMs: -Infinity })))
        draw(all, MAX_FLOWS_PER_MESSAGE / 2, isConcerned);
    }
    const concerned = chosen.size;
    draw(suspects, this.suspectsTurns(count, nowMs));
    draw(all, concerned + count - chosen.size);

    const links = new Set([...chosen].map((flow) => members.get(flow)?.link));
    for (const [link, rota] of this.classes) if (!links.has(link)) draw(rota, 1);
    return [...chosen];
  }

  /** How many of `count` turns go to suspects, beside their turns among all. */
  private suspectsTurns(count: number, nowMs: number): number {
    const { suspects, members, all } = this;
    for (const flow of suspects)
      if (nowMs - (members.get(flow)?.damagedMs ?? 0) >= SUSPECT.forMs) suspects.delete(flow);
    const extra = (SUSPECT.weight - 1) * suspects.size;
    this.credit += (count * extra) / (all.size + extra);
    const turns = Math.floor(this.credit);
    this.credit -= turns;
    return turns;
  }

  private isSplitOff({ link, damagedMs }: Member, nowMs: number): boolean {
    const spell = this.spells.get(link);
    if (!spell || nowMs - spell.toMs >= REJOIN_MS) return false;
    return nowMs - Math.max(spell.fromMs, damagedMs, this.alarm.fromMs) >= SPLIT_MS;
  }
}

function extended(
  spell: { fromMs: number; toMs: number } | undefined,
  nowMs: number,
): { fromMs: number; toMs: number } {
  return { fromMs: spell && nowMs - spell.toMs < REJOIN_MS ? spell.fromMs : nowMs, toMs: nowMs };
}
