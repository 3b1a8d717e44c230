import { randomInt } from 'node:crypto';
import type { Path } from '../../hierarchy/path.ts';
import type { Reception } from '../../hierarchy/test-messages.ts';
import { isSourceSpecific } from '../../packet/address.ts';
import type { Flow } from '../../packet/flow.ts';
import { namesText } from '../../report/sentences.ts';
import { Problem } from '../../system/problem.ts';
import { Cast, type RunMeans } from './cast.ts';
import type { Participant } from './participant.ts';
import { packetsIn, resultOf } from './result.ts';
import type { TestResult, TestSpec, TestView } from './views.ts';

/** Joins get this long to take effect, before the first packet that counts. */
const SETTLING_MS = 1000;
/** A packet that is not there by then is lost. Agents also excuse what is lost in the second before a leave. */
const FLIGHT_MS = 1200;
/** The time between counts grows with the agents. */
const COUNT_MS = { soonest: 2000, anAgent: 20, slowest: 10_000 };
/** A stream that never comes is traced, and routers' agents have had their say, by this time after it began. */
const DARK_MS = 6500;
/** Fewer could all be lost by chance. */
const DARK_PACKETS = 8;
/** Counts after the last packet, for receivers that are silent or still tracing. */
const MAX_LAST_COUNTS = 6;

export interface RunPlan {
  id: string;
  spec: TestSpec;
  /** Each sender's receivers. */
  audiences: ReadonlyMap<string, readonly string[]>;
  /** Those without whom the test is not to run. */
  required: ReadonlySet<string>;
  /** Whether packets bear the station's address, and whether a receiver may trace towards a sender. */
  isDomestic: boolean;
  /** Whether the receivers are still members from the test before. A pause would let open incidents clear. */
  isJoined?: boolean;
  /** Those that were silent in that test. */
  suspects?: readonly string[];
}

/** One sender's stream, as far as it has been counted. */
export interface StreamState {
  sender: string;
  flow: Flow;
  sent: number;
  /** On the station's steady clock. */
  startMs: number;
  /** The receivers that hear it, and those that have had none of it. */
  lit: string[];
  dark: { receiver: string; path: Path }[];
}

interface Stream {
  sender: Participant;
  ssrc: number;
  source: string;
  sent: number;
  isOver: boolean;
  trouble: string | undefined;
  /** For each receiver, its last counts and how many had been sent by then. */
  heard: Map<Participant, { reception: Reception; upTo: number } | undefined>;
}

/** One test from its start to its end. It knows its agents only through `ask`. */
export class TestRun {
  readonly absent: TestView['absent'] = [];
  private streams: Stream[] = [];
  private readonly cast: Cast;
  private readonly latecomers = new Set<Participant>();
  private readonly leadIn: number;
  private readonly packets: number;
  private startMs = Infinity;
  private countedMs = 0;
  private isStopping = false;

  constructor(
    private readonly plan: RunPlan,
    private readonly means: RunMeans,
  ) {
    const { id, spec, suspects = [] } = plan;
    this.cast = new Cast({ id, holdMs: spec.holdMs, suspects }, means);
    this.leadIn = packetsIn(spec.leadInMs, spec);
    this.packets = this.leadIn + packetsIn(spec.durationMs, spec);
  }

  get flows(): Flow[] {
    return this.streams.map((stream) => this.flowOf(stream));
  }

  get silent(): string[] {
    return this.cast.silent;
  }

  /** Rejects with a `Problem` if the test can't be had. Whatever comes of it, call `end` afterwards. */
  async start(): Promise<void> {
    void this.cast.hold();
    await this.readySenders();
    if (this.leadIn > 0) await this.startSenders();
    await this.joinReceivers();
    if (this.leadIn > 0) return;
    if (!this.plan.isJoined) await this.means.wait(SETTLING_MS);
    await this.startSenders();
  }

  /** Resolves when the last packet has been counted. */
  async follow(afterCount: () => Promise<void> | void = () => undefined): Promise<void> {
    const { clock, wait } = this.means;
    const { rate } = this.plan.spec;
    const everyMs = Math.min(
      Math.max(COUNT_MS.soonest, this.cast.size * COUNT_MS.anAgent),
      COUNT_MS.slowest,
    );
    for (let lastCounts = 0, askedMs = clock.now(); lastCounts < MAX_LAST_COUNTS;) {
      const endMs = Math.max(this.startMs + (1000 * this.packets) / rate, clock.now());
      await wait(
        this.isStopping ? 0 : Math.max(Math.min(askedMs + everyMs, endMs) - clock.now(), 0),
      );
      askedMs = clock.now();
      await this.count();
      await afterCount();
      if (!this.streams.every(({ isOver }) => isOver)) continue;
      lastCounts++;
      if (this.isStopping || !this.awaitsAny()) return;
    }
  }

  /** Ends it early, with the counts so far. */
  stop(): void {
    this.isStopping = true;
  }

  end(lingerMs = 0): Promise<void> {
    return this.cast.dismiss(lingerMs);
  }

  results(): TestResult[] {
    const middleMs = (this.startMs + this.countedMs) / 2;
    return this.streams.flatMap(({ sender, sent, trouble, heard }) =>
      [...heard].map(([receiver, last]) => {
        const upTo = last?.upTo ?? sent;
        const absence =
          upTo < sent || !last ? (receiver.trouble ?? 'its last counts are missing') : undefined;
        const [name, shortfall] =
          trouble === undefined ? [receiver.name, absence] : [sender.name, trouble];
        const measurement = {
          from: sender.name,
          to: receiver.name,
          sent: Math.max(upTo - this.leadIn, 0),
          reception: last?.reception,
          shortfall: shortfall && `${name}: ${shortfall}`,
          doubt: this.latecomers.has(receiver)
            ? `${receiver.name} joined after the first packet that counts`
            : undefined,
        };
        return resultOf(
          { ...measurement, leads: [sender.leadAt(middleMs), receiver.leadAt(middleMs)] },
          this.plan.spec,
        );
      }),
    );
  }

  streamStates(): StreamState[] {
    return this.streams.map((stream) => ({
      sender: stream.sender.name,
      flow: this.flowOf(stream),
      sent: stream.sent,
      startMs: this.startMs,
      lit: [...stream.heard].flatMap(([{ name }, last]) => (last?.reception.arrivals ? name : [])),
      dark: this.darkOnes(this.isDarkSettled ? [stream] : []).map(({ receiver, path = [] }) => ({
        receiver,
        path,
      })),
    }));
  }

  /** Whether enough time has passed to call a receiver dark, and all that are have traced their ways. */
  private get isDarkSettled(): boolean {
    return this.countedMs - this.startMs >= DARK_MS && this.darkOnes().every(({ path }) => path);
  }

  private get order(): Pick<TestSpec, 'group' | 'port' | 'rate' | 'holdMs'> & {
    id: string;
    packets: number;
    isForced: boolean;
  } {
    const { group, port, rate, holdMs, force: isForced } = this.plan.spec;
    return { id: this.plan.id, group, port, rate, holdMs, isForced, packets: this.packets };
  }

  private async readySenders(): Promise<void> {
    const { spec, audiences, isDomestic: namesStation } = this.plan;
    const { size, ttl, dscp, via } = spec;
    const first = randomInt(2 ** 32 - audiences.size);
    const senders = [...audiences.keys()].map((name) => this.cast.member(name));
    const streams = new Map<Participant, Stream>();
    await this.cast.each(senders, async (sender) => {
      const ssrc = first + senders.indexOf(sender);
      const reply = await sender.ask({
        type: 'test-send',
        ...this.order,
        ssrc,
        size,
        ttl,
        dscp,
        via,
        namesStation,
      });
      if (!reply) return;
      const heard = new Map(
        audiences.get(sender.name)?.map((each) => [this.cast.member(each), undefined]),
      );
      streams.set(sender, {
        sender,
        ssrc,
        source: reply.source,
        sent: 0,
        isOver: false,
        trouble: undefined,
        heard,
      });
    });
    this.streams = senders.flatMap((sender) => streams.get(sender) ?? this.doWithout(sender));
    this.checkAbsent();
  }

  private async joinReceivers(): Promise<void> {
    const { spec, isDomestic: mayTrace } = this.plan;
    const counting = {
      leadIn: this.leadIn,
      window: Math.min(packetsIn(spec.windowMs, spec), this.packets),
    };
    await this.cast.each(this.receivers(), async (receiver) => {
      const streams = this.streams.filter(({ heard }) => heard.has(receiver));
      const reply = await receiver.ask({
        type: 'test-join',
        ...this.order,
        ...counting,
        senders: streams.map(({ ssrc, source }) => ({ ssrc, source })),
        isSourceSpecific: spec.sourceSpecific || isSourceSpecific(spec.group),
        mayTrace,
      });
      if (this.means.clock.now() > this.startMs + spec.leadInMs) this.latecomers.add(receiver);
      if (reply) return;
      this.doWithout(receiver);
      // One that was asked for by name keeps its row, which says why it has no counts.
      if (!spec.to?.includes(receiver.name))
        for (const { heard } of streams) heard.delete(receiver);
    });
    this.checkAbsent();
  }

  private async startSenders(): Promise<void> {
    this.startMs = this.means.clock.now();
    await this.askSenders();
  }

  private async count(): Promise<void> {
    await this.askSenders();
    await this.means.wait(FLIGHT_MS);
    const joined = this.receivers().filter(({ hasPart }) => hasPart);
    await this.cast.each(joined, async (receiver) => {
      const streams = this.streams
        .filter(({ heard }) => heard.has(receiver))
        .map((each) => ({ ...each }));
      const upTo = streams.map(({ ssrc, sent }) => ({ ssrc, packets: sent }));
      const reply = await receiver.ask({ type: 'test-count', id: this.plan.id, upTo });
      for (const { ssrc, sent, heard } of streams) {
        const reception = reply?.receptions.find((each) => each.ssrc === ssrc);
        if (reception && reception.received <= Math.max(sent - this.leadIn, 0))
          heard.set(receiver, { reception, upTo: sent });
      }
    });
    this.countedMs = this.means.clock.now();
  }

  /** The word to start is said each time, in case it was lost. */
  private async askSenders(): Promise<void> {
    const sending = this.isStopping ? 'stop' : 'start';
    const asking = this.streams.map(async (stream) => {
      if (stream.isOver) return;
      const reply = await stream.sender.ask({
        type: 'test-count',
        id: this.plan.id,
        sending,
        upTo: [],
      });
      stream.sent = Math.min(reply?.sent ?? stream.sent, this.packets);
      stream.trouble = reply ? reply.trouble : stream.sender.trouble;
      stream.isOver =
        sending === 'stop' ||
        stream.sent === this.packets ||
        stream.sender.isOut ||
        reply?.trouble !== undefined;
    });
    await Promise.all(asking);
  }

  /** Whether another count could tell more. */
  private awaitsAny(): boolean {
    const isBehind = ({ sent, heard }: Stream): boolean =>
      [...heard].some(
        ([{ hasPart, isOut }, last]) => hasPart && !isOut && (last?.upTo ?? -1) < sent,
      );
    if (!this.plan.isJoined && this.streams.some(isBehind)) return true;
    return this.darkOnes().length > 0 && !this.isDarkSettled;
  }

  private darkOnes(streams = this.streams): { receiver: string; path: Path | undefined }[] {
    return streams.flatMap(({ heard }) =>
      [...heard].flatMap(([{ name, trouble }, last]) =>
        last &&
        last.upTo >= DARK_PACKETS &&
        !last.reception.arrivals &&
        !last.reception.hasOverflowed &&
        trouble === undefined
          ? { receiver: name, path: last.reception.path }
          : [],
      ),
    );
  }

  private doWithout({ name: agent, trouble = '' }: Participant): [] {
    if (!this.absent.some((each) => each.agent === agent))
      this.absent.push({ agent, reason: trouble });
    return [];
  }

  private checkAbsent(): void {
    const missed = this.absent.filter(({ agent }) => this.plan.required.has(agent));
    const hasAudience = this.receivers().some(
      ({ name }) => !this.absent.some(({ agent }) => agent === name),
    );
    if (missed.length === 0 && hasAudience) return;
    const all = missed.length > 0 ? missed : this.absent;
    const reason = all[0]?.reason ?? '';
    const names = all.filter((each) => each.reason === reason).map(({ agent }) => agent);
    throw new Problem(`${namesText(names.sort())} will not take part: ${reason}`);
  }

  private receivers(): Participant[] {
    return [...new Set(this.streams.flatMap(({ heard }) => [...heard.keys()]))];
  }

  private flowOf({ source }: Stream): Flow {
    const { group, port } = this.plan.spec;
    return { source, group, port };
  }
}
