/** A flow that was damaged this recently gets so many turns for each one of its fellows'. */
const SUSPECT = { forMs: 60_000, weight: 4 };
/** A flow that stays whole this long, while another of its class is damaged, is split off. */
const SPLIT_MS = 10_000;
/** The two parts of a class join again after this long without damage. */
const REJOIN_MS = 5000;

interface Member {
  /** The interface that it arrives on. Flows that share that and the parent form a class. */
  link: string;
  /** The lower, the sooner its turn. */
  pass: number;
  damagedMs: number;
}

/**
 * Chooses the flows that a keep-alive vouches for. The flows of an equivalence class mostly fare
 * alike, so they take turns, and damage nearby brings them all under comparison. Where only some
 * go on being damaged, the class is split, and the others go back to taking turns.
 */
export class Turns<Flow> {
  private readonly members = new Map<Flow, Member>();
  /** For each class, the spell of damage that it is in. */
  private readonly spells = new Map<string, { fromMs: number; toMs: number }>();
  /** Since when the parent has seen damage nearby, and when it last had. */
  private alarm = { fromMs: -Infinity, toMs: -Infinity };
  private pass = 0;

  add(flow: Flow, link: string): void {
    this.members.set(flow, { link, pass: this.pass, damagedMs: -Infinity });
  }

  remove(flow: Flow): void {
    this.members.delete(flow);
  }

  noteDamage(flow: Flow, nowMs: number): void {
    const member = this.members.get(flow);
    if (!member) return;
    member.damagedMs = nowMs;
    this.spells.set(member.link, extended(this.spells.get(member.link), nowMs));
  }

  /** The parent wants all flows shown at once. */
  noteAlarm(nowMs: number): void {
    this.alarm = extended(this.alarm, nowMs);
  }

  /** About `count` of the flows, with one at least from each class; or all that an alarm concerns. */
  next(flows: readonly Flow[], count: number, isAlarmed: boolean, nowMs: number): Flow[] {
    if (flows.length <= count) return [...flows];
    const queue = flows
      .flatMap((flow) => {
        const member = this.members.get(flow);
        return member ? [{ flow, member }] : [];
      })
      .sort((a, b) => a.member.pass - b.member.pass);
    this.pass = queue[0]?.member.pass ?? this.pass;

    const represented = new Set<string>();
    const chosen = queue.filter(({ member }, index) => {
      const isSplitOff = this.isSplitOff(member, nowMs);
      const part = `${member.link} ${String(isSplitOff)}`;
      const isFirst = !represented.has(part);
      represented.add(part);
      return isFirst || index < count || (isAlarmed && !isSplitOff);
    });
    for (const { member } of chosen) {
      const weight = nowMs - member.damagedMs < SUSPECT.forMs ? SUSPECT.weight : 1;
      member.pass = Math.min(member.pass, this.pass + 1) + 1 / weight;
    }
    return chosen.map(({ flow }) => flow);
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
