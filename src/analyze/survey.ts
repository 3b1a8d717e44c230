/** A first pass over a capture, which keeps enough of each flow's packet ids to relate it to other captures. */
import { FlowTable } from '../detect/flow-table.ts';
import { isSampled } from '../detect/ledger.ts';
import { DUPLICATE_WINDOW_MS } from '../detect/recent-packets.ts';
import { MAX_WATCHES } from '../detect/tapped-interface.ts';
import type { Datagram } from '../packet/datagram.ts';
import { type FlowKey, keyOf } from '../packet/flow.ts';
import type { Recording } from '../recording/recording.ts';

const MIN_IDS_PER_FLOW = 64;

export interface FlowSurvey {
  ttl: number;
  firstMs: number;
  /** As in a ledger, only ids with so many low bits zero are kept. */
  bits: number;
  /** When each came. NaN if it came again much later, and so names no one packet. */
  times: Map<number, number>;
}

export class Survey {
  readonly flows = new Map<FlowKey, FlowSurvey>();
  endMs = -Infinity;
  /** How many payload bytes ids can be made of, given this capture's snap length. */
  idBytes: number;
  private readonly table = new FlowTable<FlowSurvey>();

  constructor(
    idBytes: number,
    private readonly maxIds: number,
    private readonly watchesLinkLocal: boolean,
  ) {
    this.idBytes = idBytes;
  }

  async read(recording: Recording, onWait: () => void): Promise<void> {
    const { datagram, frame } = recording;
    datagram.idBytes = this.idBytes;
    while (recording.next() || (onWait(), await recording.wait())) {
      this.endMs = Math.max(this.endMs, datagram.timeMs);
      if (datagram.kind !== 'flow' && (datagram.kind !== 'link-local' || !this.watchesLinkLocal))
        continue;
      if (frame.isCut && datagram.capturedLength < datagram.payloadLength) {
        this.idBytes = Math.min(this.idBytes, datagram.capturedLength);
      }
      const flow = this.table.find(datagram, 0) ?? this.discover(datagram);
      if (flow && isSampled(datagram.id, flow.bits)) this.note(flow, datagram);
    }
  }

  private discover(datagram: Datagram): FlowSurvey | undefined {
    if (this.flows.size >= MAX_WATCHES) return undefined;
    const flow = {
      ttl: datagram.ttl,
      firstMs: datagram.timeMs,
      bits: 0,
      times: new Map<number, number>(),
    };
    this.table.add(datagram, 0, flow);
    this.flows.set(keyOf(datagram.flow()), flow);
    return flow;
  }

  private note(flow: FlowSurvey, { id, timeMs }: Datagram): void {
    const { times } = flow;
    const firstMs = times.get(id) ?? timeMs;
    times.set(id, timeMs - firstMs <= DUPLICATE_WINDOW_MS ? firstMs : NaN);
    if (times.size <= Math.max(this.maxIds / this.flows.size, MIN_IDS_PER_FLOW)) return;
    flow.bits++;
    for (const kept of times.keys()) if (!isSampled(kept, flow.bits)) times.delete(kept);
  }
}
