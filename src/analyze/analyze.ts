/** Runs one agent's core for each capture file, in virtual time, with messages passed by hand. */
import { ENTRY_RATE } from '../detect/ledger.ts';
import { type Rule, Rules } from '../detect/rules.ts';
import type { Appointment } from '../hierarchy/seat.ts';
import { MAX_PAYLOAD_BYTES } from '../packet/datagram.ts';
import type { FlowKey } from '../packet/flow.ts';
import { Recording } from '../recording/recording.ts';
import type { AsTable } from '../report/autonomous-systems.ts';
import { mergedStorms } from '../report/storm-merge.ts';
import { unmetJoinWarnings } from '../report/warnings.ts';
import type { Chronicle } from './chronicle.ts';
import { ownClock, relateClocks } from './clocks.ts';
import { coverageWarningsOf, fileWarningsOf, lineageWarningsOf } from './file-warnings.ts';
import { type Input, withInputs } from './inputs.ts';
import { lineagesOf } from './lineage.ts';
import { type Place, placeOf } from './place.ts';
import { Player } from './player.ts';
import { type Analysis, captureViewOf, incidentsOf, treesOf, withSystemsIn } from './results.ts';
import { Survey } from './survey.ts';

const TICK_MS = 100;
/** When no file has had a packet for a while, ticks slow down; and once all timers have run out, they stop. */
const IDLE = { afterMs: 15_000, tickMs: 1000, overMs: 600_000 };
/** Packet ids kept by all surveys together: some 40 MB. */
const MAX_SURVEYED_IDS = 600_000;
/** Ledger entries a second for all of a file's flows, and for any one. */
const ENTRY_RATES = { shared: 16_384, most: 4096 };
/** A parent goes on judging for this long after its file has ended. */
const HANDOVER_MS = 5000;

export interface AnalysisOptions {
  watchesLinkLocal?: boolean;
  rules?: readonly Rule[];
  asTable?: AsTable | undefined;
  chronicle?: Chronicle | undefined;
  /** `share` is from 0 to 1, or none if the length is not known. */
  onProgress?: (bytes: number, share: number | undefined) => void;
}

export function analyze(
  paths: readonly string[],
  options: AnalysisOptions = {},
): Promise<Analysis> {
  return withInputs(paths, async (inputs) => {
    const analyst = new Analyst(inputs, options);
    try {
      return await analyst.run();
    } finally {
      analyst.close();
    }
  });
}

class Analyst {
  private readonly opened: Recording[] = [];
  private readonly rules: Rules;
  private lineages = new Map<FlowKey, Place[]>();
  private idBytes = MAX_PAYLOAD_BYTES;
  private passes = 1;
  private nowMs = -Infinity;

  constructor(
    private readonly inputs: readonly Input[],
    private readonly options: AnalysisOptions,
  ) {
    this.rules = new Rules(options.rules);
  }

  async run(): Promise<Analysis> {
    const surveys = this.inputs.length > 1 ? await this.survey() : [];
    const clocks = relateClocks(surveys);
    const clockOf = (index: number): Player['clock'] => clocks[index] ?? ownClock(index);
    this.lineages = lineagesOf(
      surveys.map((survey, index) => ({
        name: this.inputs[index]?.name ?? '',
        survey,
        clock: clockOf(index),
      })),
    );

    const players: Player[] = [];
    for (const [index, input] of this.inputs.entries()) {
      const { name } = input;
      const recording = await this.open(input);
      if (!recording.next()) await recording.wait();
      const settings = {
        ...this.options,
        entryRate: this.entryRate,
        // Files that are compared get the time and the memory that they need.
        attendsToAll: this.lineages.size > 0,
        ledgerMegabytes: this.lineages.size > 0 ? Infinity : undefined,
        appoint: (flow: FlowKey) => this.appoint(name, flow),
      };
      players.push(
        new Player(name, recording, clockOf(index), settings, this.options.chronicle?.reports),
      );
    }
    await this.play(players);

    // A capture alone has no other in which a flow could be seen to stream.
    const outlooks = (players.length > 1 ? players : []).map(({ name, core }) => {
      const { flows, unmetJoins } = core.standing();
      return { name, unmetJoins, flows: flows.values() };
    });
    const { asTable } = this.options;
    const captures = players.map((player) => withSystemsIn(captureViewOf(player), asTable));
    const heard = players.flatMap((player) => [
      ...fileWarningsOf(player),
      ...player.warnings.values(),
    ]);
    const incidents = incidentsOf(players, captures, this.lineages);
    return {
      captures,
      trees: treesOf(players, this.lineages),
      incidents,
      warnings: [
        ...heard.filter(({ unreachables }) => !unreachables),
        ...mergedStorms(heard, { asTable }),
        ...lineageWarningsOf(players, this.lineages),
        ...captures.flatMap((capture) =>
          coverageWarningsOf(capture, incidents, this.lineages, this.rules),
        ),
        ...unmetJoinWarnings(outlooks),
      ],
    };
  }

  /** The more packets a ledger lists, the more exact it is at a file's ends. Alone, it has no use. */
  private get entryRate(): number {
    if (this.lineages.size === 0) return 1;
    const share = 2 ** Math.floor(Math.log2(ENTRY_RATES.shared / this.lineages.size));
    return Math.min(Math.max(share, ENTRY_RATE), ENTRY_RATES.most);
  }

  close(): void {
    for (const recording of this.opened) recording.close();
  }

  private async open({ path, label }: Input): Promise<Recording> {
    const recording = await Recording.open(path, label);
    recording.datagram.idBytes = this.idBytes;
    this.opened.push(recording);
    return recording;
  }

  private async survey(): Promise<Survey[]> {
    const { inputs, idBytes, options } = this;
    this.passes++;
    const surveys: Survey[] = [];
    for (const input of inputs) {
      const survey = new Survey(
        idBytes,
        MAX_SURVEYED_IDS / inputs.length,
        options.watchesLinkLocal ?? false,
        this.rules,
      );
      await survey.read(await this.open(input), () => this.showProgress());
      surveys.push(survey);
    }
    // Ids only match if they are made of bytes that every capture holds.
    this.idBytes = Math.min(...surveys.map((survey) => survey.idBytes));
    return this.idBytes < idBytes ? this.survey() : surveys;
  }

  private async play(players: Player[]): Promise<void> {
    const { chronicle } = this.options;
    const cores = new Map(players.map(({ name, core }) => [name, core]));
    for (
      let busy = players.filter(({ isBusy }) => isBusy);
      busy.length > 0;
      busy = busy.filter(({ isBusy }) => isBusy)
    ) {
      const nowMs = (this.nowMs = this.nextTickMs(busy));
      const started = busy.filter(({ startMs }) => startMs <= nowMs);
      for (const player of started) await player.play(nowMs);
      for (const player of started) {
        for (const exchange of player.tick(nowMs)) {
          const peer = cores.get(exchange.to.hosts[0] ?? '');
          exchange.settle(peer?.answer(player.name, exchange.request, nowMs), nowMs);
        }
      }
      chronicle?.look(started, this.lineages, nowMs);
      this.showProgress();
    }
    chronicle?.look(players, this.lineages, this.nowMs, true);
  }

  private nextTickMs(players: Player[]): number {
    const { nowMs } = this;
    const packetMs = Math.min(...players.map(({ nextMs }) => nextMs));
    const idleMs = nowMs - Math.max(...players.map(({ lastMs }) => lastMs));
    // A file that has ended alone has nobody to wait for.
    if (this.inputs.length === 1 && packetMs === Infinity && idleMs > IDLE.tickMs)
      return nowMs + IDLE.tickMs;
    if (idleMs < IDLE.afterMs) return nowMs + TICK_MS;
    return idleMs < IDLE.overMs ? Math.min(nowMs + IDLE.tickMs, packetMs) : packetMs;
  }

  private appoint(name: string, flow: FlowKey): Appointment {
    const parent = placeOf(this.lineages, flow, name)?.parent;
    if (!parent) return 'root';
    if (this.nowMs < parent.fromMs || this.nowMs > parent.toMs + HANDOVER_MS) return 'unwatched';
    const offer = {
      flow,
      ttl: parent.ttl,
      isSource: false,
      feeds: 0,
      isBeside: false,
      isOnPath: false,
    };
    const endpoint = { hosts: [parent.name], port: 0 };
    return {
      candidate: { ...offer, name: parent.name, endpoint, isConfigured: true },
      evidence: 'configured',
    };
  }

  private showProgress(): void {
    const bytes = this.opened.reduce((sum, { bytesRead }) => sum + bytesRead, 0);
    const total = this.passes * this.inputs.reduce((sum, input) => sum + (input.bytes ?? NaN), 0);
    this.options.onProgress?.(bytes, total > 0 ? bytes / total : undefined);
  }
}
