import type { Datagram } from '../packet/datagram.ts';
import { rtpTimestamp } from '../packet/rtp.ts';
import { FlowTable, laneOf } from './flow-table.ts';
import { Forecasts } from './forecasts.ts';
import type { Load } from './load.ts';
import { RecentPackets } from './recent-packets.ts';
import { Runs } from './runs.ts';
import type { Watch } from './watch.ts';

/** The rows of fewer flows than this stay in the cache. */
const MANY_FLOWS = 500;
const MOST_WARMED = 128;

/** The host whose watches these are. */
export interface WatchOwner {
  /** Gives a number that no ledger of this host has had. */
  newEpoch(): number;
  /** Something has happened to the flow that should be looked into soon. */
  stir(watch: Watch): void;
}

/** The way of a packet through the tables that the watches of one interface share. */
export class Intake {
  readonly table = new FlowTable<Watch>();
  readonly recent = new RecentPackets();
  readonly forecasts = new Forecasts();
  readonly runs = new Runs();
  /** Packets before this time are only counted. After an overflow, to look at them would bring the next one on. */
  backlogUntilMs = -Infinity;
  /** Never read. Without it, the compiler would leave out the reads that only warm the cache. */
  touched = 0;
  private readonly places = new Int32Array(MOST_WARMED);

  constructor(readonly owner: WatchOwner) {}

  /** Returns the new watch's row. */
  add(first: Datagram, lane: number, make: (row: number) => Watch): number {
    return this.table.add(first, lane, (row) => {
      this.runs.makeRoomFor(row);
      this.forecasts.makeRoomFor(row);
      return make(row);
    });
  }

  /** Fetches the rows of packets that are about to come. Cache misses that overlap take a tenth of the time. */
  warm(batch: readonly Datagram[], count: number): void {
    const { table, places, forecasts, runs } = this;
    if (table.size < MANY_FLOWS) return;
    const warmed = Math.min(count, MOST_WARMED);
    for (let index = 0; index < warmed; index++) {
      const datagram = batch[index];
      places[index] = datagram === undefined ? 0 : table.guess(datagram, laneOf(datagram));
    }
    let touched = 0;
    for (let index = 0; index < warmed; index++) {
      const row = places[index] ?? 0;
      touched ^= table.touch(row) ^ forecasts.touch(row);
      places[index] = runs.endOf(row);
    }
    this.touched = touched ^ runs.touch(places, warmed);
  }

  /** Takes a packet of the watch in that row, whose tap has that load. Returns whether it was read as RTP. */
  take(datagram: Datagram, row: number, watch: Watch, load: Load): boolean {
    const { recent, forecasts, runs } = this;
    const way = Math.imul(datagram.wire, 0x2545f491) ^ laneOf(datagram);
    const forecast = forecasts.of(row, datagram, way);
    const isNextRtp = forecast === 'rtp';
    // The next packet of an RTP stream can't have come before.
    if (isNextRtp) recent.append(datagram, way, row);
    const repeatAgeMs = isNextRtp ? -1 : recent.note(datagram, way, row);
    if (forecast !== undefined && repeatAgeMs < 0) {
      forecasts.advance(row);
    } else if (datagram.timeMs >= this.backlogUntilMs || forecasts.isMade(row)) {
      watch.note(datagram, way, repeatAgeMs);
      return watch.protocol === 'rtp';
    }
    load.note(datagram);
    const timestamp = isNextRtp ? rtpTimestamp(datagram) : 0;
    if (runs.add(row, datagram, repeatAgeMs, load, timestamp)) watch.catchUp();
    return isNextRtp;
  }
}
