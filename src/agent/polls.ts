import type { ReplyTo, RequestOf } from '../hierarchy/messages.ts';
import type { Endpoint } from '../hierarchy/outbox.ts';
import { MAX_POLLS } from '../hierarchy/poll-limits.ts';
import type { Notice, Notices, Receipts } from '../hierarchy/poll-messages.ts';
import { roundIn } from '../hierarchy/poll-notice.ts';
import { PollPart, type PollSetting } from './poll-part.ts';

/** Which of the agent's stations has this public key. */
export type StationWith = (key: Uint8Array) => Endpoint | undefined;

/** The latest poll of each of an agent's stations. Between agents it rides on keep-alives, and adds no message. */
export class Polls {
  private readonly parts = new Map<Endpoint, PollPart>();
  /** A parent can bring only a newer poll than this, so it can't play an old one again. */
  private readonly newest = new Map<Endpoint, number>();

  constructor(
    private readonly setting: PollSetting,
    private readonly stationWith: StationWith | undefined,
  ) {}

  tick(nowMs: number): void {
    for (const part of this.parts.values()) part.tick(nowMs);
  }

  answerStation(
    { notice, marksHeld }: RequestOf<'poll'>,
    nowMs: number,
  ): ReplyTo<'poll'> | undefined {
    return this.take(notice, undefined, nowMs)?.replyToStation(marksHeld, nowMs);
  }

  answerChild(receipts: Receipts = [], nowMs: number): Notices {
    if (this.parts.size === 0) return undefined;
    const notices = this.live(nowMs).flatMap((part) => {
      const { round = -1, marks = [] } =
        receipts.find(({ poll }) => poll === part.round.poll) ?? {};
      part.gather(marks);
      return round < part.round.number ? [part.notice] : [];
    });
    return notices.length > 0 ? notices : undefined;
  }

  receiptsFor(parent: string, nowMs: number): Receipts {
    if (this.parts.size === 0) return undefined;
    const receipts = this.live(nowMs).map((part) => part.receiptFor(parent));
    return receipts.length > 0 ? receipts : undefined;
  }

  hearParent(parent: string, notices: Notices, nowMs: number): void {
    for (const part of this.parts.values()) part.hear(parent, nowMs);
    for (const notice of notices ?? []) this.take(notice, parent, nowMs);
  }

  /** The station's own word counts even if its clock has gone back, and its polls' numbers with it. */
  private take(notice: Notice, parent: string | undefined, nowMs: number): PollPart | undefined {
    const station = this.stationWith?.(notice.key);
    const round = station && roundIn(notice);
    if (!round) return undefined;
    const newest = this.newest.get(station) ?? -1;
    const part = this.parts.get(station);
    if (part?.round.poll === round.poll) part.advance(round, notice, nowMs);
    else if (parent === undefined || round.poll > newest)
      this.parts.set(
        station,
        new PollPart(round, notice, { station, parent }, this.setting, nowMs),
      );
    this.newest.set(station, Math.max(newest, round.poll));
    return this.parts.get(station);
  }

  private live(nowMs: number): PollPart[] {
    return [...this.parts.values()].filter((part) => part.isLive(nowMs)).slice(0, MAX_POLLS);
  }
}
