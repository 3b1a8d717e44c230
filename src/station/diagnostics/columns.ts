/** The tables of diagnostics, for the command line and the dashboard alike. */
import type { MtraceView } from '../../hierarchy/diagnostic-messages.ts';
import type { ProbeResult } from '../../hierarchy/diagnostic-orders.ts';
import { countText } from '../../report/sentences.ts';
import type { Comparison, HopView } from './views.ts';
import { addressesAt, probeText } from './words.ts';

export interface Column<Row> {
  title: string;
  cell(row: Row): string;
  isNumeric?: boolean;
}

type MtraceHop = MtraceView['hops'][number];

const HOP: Column<{ hop: number }> = {
  title: 'Hop',
  cell: ({ hop }) => String(hop),
  isNumeric: true,
};

export const PING_COLUMNS: Column<ProbeResult>[] = [
  { title: 'Probe', cell: ({ number }) => String(number), isNumeric: true },
  { title: 'From', cell: ({ address }) => address ?? '' },
  { title: 'Answer', cell: probeText },
];

export const HOP_COLUMNS: Column<HopView>[] = [
  HOP,
  { title: 'Address', cell: addressesAt },
  { title: 'Agent', cell: ({ agent }) => agent ?? '' },
  { title: 'Answers', cell: ({ probes }) => probes.map(probeText).join(', ') },
];

export const COMPARISON_COLUMNS: Column<Comparison['hops'][number]>[] = [
  HOP,
  { title: 'Before', cell: ({ before }) => before.join(', ') || '*' },
  { title: 'After', cell: ({ after }) => after.join(', ') || '*' },
  { title: 'Changed', cell: ({ isChanged }) => (isChanged ? 'yes' : '') },
];

export const MTRACE_COLUMNS: Column<MtraceHop>[] = [
  HOP,
  { title: 'Address', cell: ({ address }) => address ?? '*' },
  { title: 'Found by', cell: ({ address, method }) => (address ? method : '') },
  { title: 'Incoming', cell: ({ incoming }) => incoming ?? '' },
  { title: 'Upstream', cell: ({ upstream }) => upstream ?? '' },
  {
    title: 'TTL threshold',
    cell: ({ ttlThreshold: ttl }) => (ttl !== null && ttl > 1 ? String(ttl) : ''),
    isNumeric: true,
  },
  {
    title: 'Packets',
    cell: ({ packets }) => (packets === null ? '' : countText(packets)),
    isNumeric: true,
  },
  { title: 'Flow loss', cell: ({ flowLoss }) => lossText(flowLoss), isNumeric: true },
  { title: 'Link loss', cell: ({ linkLoss }) => lossText(linkLoss), isNumeric: true },
  { title: 'The router', cell: ({ forwarding }) => forwarding?.text ?? '' },
];

function lossText(loss: MtraceHop['flowLoss']): string {
  return loss ? `${countText(loss.lost)} of ${countText(loss.sent)}` : '';
}
