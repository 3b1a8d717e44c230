import type { Datagram } from '../packet/datagram.ts';
import type { Flow } from '../packet/flow.ts';
import { parseRtcp } from '../packet/rtcp.ts';
import { parseSap } from '../packet/sap.ts';
import { dropOldest } from './drop-oldest.ts';

const MAX_NAMES = 8192;
const MAX_RECEIVERS = 4096;

/** A receiver of an RTP stream, by its own RTCP reports. */
export interface Receiver {
  address: string;
  cname: string | null;
  lost: number;
  /** In its last report's interval, from 0 to 1. */
  lostShare: number;
}

interface Reception extends Receiver {
  receiverSsrc: number;
  senderSsrc: number;
  /** None if the report went by unicast. */
  group: string | undefined;
  heardMs: number;
}

/** What SAP and RTCP say about streams: their names, and who receives them. */
export class Sessions {
  private readonly names = new Map<string, { group: string; port: number; name: string }>();
  private readonly receptions = new Map<string, Reception>();

  /** Returns whether it was an announcement. A name outlasts its deletion, as a stream's last incident may. */
  hearSap(datagram: Datagram): boolean {
    const announcement = parseSap(datagram.payload());
    if (!announcement) return false;
    const { name, destinations, isDeletion } = announcement;
    for (const { group, port } of isDeletion || name === '' ? [] : destinations) {
      this.names.set(`${group} ${port}`, { group, port, name });
    }
    dropOldest(this.names, MAX_NAMES);
    return true;
  }

  /** Returns whether it was RTCP. */
  hearRtcp(datagram: Datagram): boolean {
    const rtcp = parseRtcp(datagram.payload());
    if (!rtcp) return false;
    const { source: address, group: destination } = datagram.flow();
    const group = datagram.kind === 'unicast' ? undefined : destination;
    for (const report of rtcp.reports) {
      const key = `${address} ${report.receiverSsrc} ${report.senderSsrc}`;
      const cname = rtcp.cnames.get(report.receiverSsrc) ?? this.receptions.get(key)?.cname ?? null;
      this.receptions.delete(key);
      this.receptions.set(key, { ...report, address, cname, group, heardMs: datagram.timeMs });
    }
    for (const [key, reception] of rtcp.goodbyes.length > 0 ? this.receptions : []) {
      if (reception.address === address && rtcp.goodbyes.includes(reception.receiverSsrc))
        this.receptions.delete(key);
    }
    dropOldest(this.receptions, MAX_RECEIVERS);
    return true;
  }

  announced(): { group: string; port: number; name: string }[] {
    return [...this.names.values()];
  }

  nameOf({ group, port }: Flow): string | undefined {
    return this.names.get(`${group} ${port}`)?.name;
  }

  /** Those who have reported on one of a flow's SSRCs since that time. */
  receiversOf({ group }: Flow, ssrcs: readonly number[], sinceMs: number): Receiver[] {
    return [...this.receptions.values()]
      .filter(
        (each) =>
          ssrcs.includes(each.senderSsrc) &&
          (each.group ?? group) === group &&
          each.heardMs >= sinceMs,
      )
      .map(({ address, cname, lost, lostShare }) => ({ address, cname, lost, lostShare }))
      .sort((a, b) => b.lostShare - a.lostShare || (a.address < b.address ? -1 : 1));
  }
}
