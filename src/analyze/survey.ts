/** A first pass over a capture, which keeps enough of each flow's packet ids to relate it to other captures. */
import { FlowTable, NO_ROW } from '../detect/flow-table.ts';
import { isSampled } from '../detect/ledger.ts';
import { MAX_FLOWS } from '../detect/limits.ts';
import { DUPLICATE_WINDOW_MS, isCopyAge, RecentPackets } from '../detect/recent-packets.ts';
import { Rules } from '../detect/rules.ts';
import type { Datagram } from '../packet/datagram.ts';
import { type FlowKey, keyOf } from '../packet/flow.ts';
import { hasRtpHeader, rtpSequence } from '../packet/rtp.ts';
import { SMALL_STEP } from '../payload/sequence.ts';
import type { Recording } from '../recording/recording.ts';

const MIN_IDS_PER_FLOW = 64;
const MAX_TTLS = 16;

export interface FlowSurvey {
  /** Its TTL from each time on. */
  ttls: { fromMs: number; ttl: number }[];
  firstMs: number;
  /** How often RTP's sequence number, or else IPv4's identification, stepped back, and its last value. */
  backSteps: number;
  lastNumber: number;
  /** As in a ledger, only ids with so many low bits zero are kept. */
  bits: number;
  /** When each came. NaN if it came again much later, and so names no one packet. */
  times: Map<number, number>;
}

export class Survey {
  readonly flows = new Map<FlowKey, FlowSurvey>();
  endMs = -Infinity;
  /** How many packets the file says it dropped. */
  dropped = 0;
  /** How many payload bytes ids can be made of, given this capture's snap length. */
  idBytes: number;
  private readonly recent = new RecentPackets();
  private readonly table = new FlowTable<FlowSurvey>();

  constructor(
    idBytes: number,
    private readonly maxIds: number,
    private readonly watchesLinkLocal: boolean,
    private readonly rules = new Rules(),
  ) {
    this.idBytes = idBytes;
  }

  async read(recording: Recording, onWait: () => void): Promise<void> {
    const { datagram, frame } = recording;
    while (recording.next() || (onWait(), await recording.wait())) {
      this.dropped += frame.dropped;
      this.endMs = Math.max(this.endMs, datagram.timeMs);
      if (datagram.kind !== 'flow' && (datagram.kind !== 'link-local' || !this.watchesLinkLocal))
        continue;
      if (frame.isCut && datagram.capturedLength < datagram.payloadLength) {
        this.idBytes = Math.min(this.idBytes, datagram.capturedLength);
      }
      let row = this.table.find(datagram, 0);
      if (row === NO_ROW) row = this.discover(datagram);
      const flow = this.table.at(row);
      if (flow && !isCopyAge(this.recent.note(datagram, 0, row))) this.note(flow, datagram);
    }
    this.dropped += recording.format.droppedSomewhere;
  }

  private discover(datagram: Datagram): number {
    if (this.flows.size >= MAX_FLOWS || this.rules.ignores(datagram)) return NO_ROW;
    const flow = {
      ttls: [],
      backSteps: 0,
      lastNumber: NaN,
      firstMs: datagram.timeMs,
      bits: 0,
      times: new Map<number, number>(),
    };
    this.flows.set(keyOf(datagram.flow()), flow);
    return this.table.add(datagram, 0, () => flow);
  }

  private note(flow: FlowSurvey, datagram: Datagram): void {
    const { id, timeMs, ttl } = datagram;
    const { times, ttls } = flow;
    const number = hasRtpHeader(datagram) ? rtpSequence(datagram) : datagram.ipId;
    const step = ((number - flow.lastNumber) << 16) >> 16;
    if (step < 0 && step >= -SMALL_STEP) flow.backSteps++;
    flow.lastNumber = number;
    if (ttl !== ttls.at(-1)?.ttl && ttls.length < MAX_TTLS) ttls.push({ fromMs: timeMs, ttl });
    if (!isSampled(id, flow.bits)) return;

    const firstMs = times.get(id) ?? timeMs;
    times.set(id, timeMs - firstMs <= DUPLICATE_WINDOW_MS ? firstMs : NaN);
    if (times.size <= Math.max(this.maxIds / this.flows.size, MIN_IDS_PER_FLOW)) return;
    flow.bits++;
    for (const kept of times.keys()) if (!isSampled(kept, flow.bits)) times.delete(kept);
  }
}
