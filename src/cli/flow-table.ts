import type { Receiver } from '../control/sessions.ts';
import type { FlowFigures } from '../detect/figures.ts';
import { bitRateText, countText, groupText } from '../report/sentences.ts';
import { printable } from '../system/text.ts';
import { type Column, table } from './output.ts';
import { shortTimeText } from '../system/units.ts';

const MAX_RECEIVERS = 8;

function figure(
  title: string,
  valueOf: (flow: FlowFigures) => number | null,
  spell = countText,
): Column<FlowFigures> {
  const cell = (flow: FlowFigures): string => {
    const value = valueOf(flow);
    return value === null ? '?' : spell(value);
  };
  return { title, cell, isNumeric: true };
}

const COLUMNS: Column<FlowFigures>[] = [
  { title: 'SOURCE', cell: ({ source }) => source },
  { title: 'GROUP', cell: groupText },
  { title: 'PROTOCOL', cell: ({ protocol }) => protocol },
  figure('PACKETS', ({ packets }) => packets),
  figure('RATE', ({ bitsPerSecond }) => bitsPerSecond, bitRateText),
  figure('TTL', ({ ttl }) => ttl),
  figure('LOST', ({ lost }) => lost),
  figure('DUPS', ({ duplicated }) => duplicated),
  figure('REORDERED', ({ reordered }) => reordered),
  figure('JITTER', ({ jitterMs }) => jitterMs, shortTimeText),
  figure('MAX GAP', ({ longestGapMs }) => longestGapMs, shortTimeText),
  figure('PEAK (1 MS)', ({ peakBurst }) => peakBurst.bitsPerSecond, bitRateText),
  { title: 'NAME', cell: ({ name }) => name ?? '' },
];

/** One row a flow, and below the table what only some protocols tell. */
export function flowTable<Row extends FlowFigures>(
  flows: readonly Row[],
  leading: Column<Row>[] = [],
): string {
  const notes = flows.flatMap((flow) =>
    [...notesOn(flow)].map((note) => printable(`${groupText(flow)}: ${note}`)),
  );
  return [
    table<Row>([...leading, ...COLUMNS], flows),
    ...(notes.length > 0 ? ['', ...notes] : []),
  ].join('\n');
}

export function receiverText({ address, cname, lost, lostShare }: Receiver): string {
  const lately = Number((100 * lostShare).toPrecision(2));
  return `receiver ${address}${cname ? ` (${cname})` : ''} reports ${countText(lost)} lost, and ${lately}% lately`;
}

function* notesOn(flow: FlowFigures): Generator<string> {
  const { continuityErrors, delayFactorMs, mediaLossRate, lostMessages, counter, pair, receivers } =
    flow;
  if (continuityErrors === null)
    yield 'a transport stream, whose continuity takes whole packets to check';
  else if (continuityErrors !== undefined) {
    const index = delayFactorMs
      ? `; at worst, MDI ${delayFactorMs.toFixed(1)}:${mediaLossRate ?? 0}`
      : '';
    yield `a transport stream with ${countText(continuityErrors)} continuity errors${index}`;
  }
  if (lostMessages) yield `${countText(lostMessages)} messages lost`;
  if (counter)
    yield `counted by the ${counter.bits}-bit ${counter.byteOrder}-endian field at offset ${counter.offset}`;
  if (pair) {
    yield `an ST 2022-7 pair with ${groupText(pair.otherLeg)}; ${countText(pair.lostOnBoth)} lost on both legs; skew up to ${shortTimeText(pair.skewMs)}`;
  }
  yield* receivers.slice(0, MAX_RECEIVERS).map(receiverText);
  if (receivers.length > MAX_RECEIVERS)
    yield `${countText(receivers.length - MAX_RECEIVERS)} more receivers`;
}
