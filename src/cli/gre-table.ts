/** A GRE probing's result, for people. */
import { countText, percentText } from '../report/sentences.ts';
import { GRE_REASONS, type GreProbingView, type GreResult } from '../station/gre/view.ts';
import { printable } from '../system/text.ts';
import { table } from './output.ts';

export function greText(probing: GreProbingView, result: GreResult): string {
  const { from, router } = probing;
  const ways = [
    { way: `${from} → ${router}`, ...result.toRouter },
    { way: `${router} → ${from}`, ...result.fromRouter },
    { way: 'round trip', ...result.roundTrip },
  ];
  const figures = table(
    [
      { title: 'WAY', cell: ({ way }) => way },
      {
        title: 'LOSS',
        cell: ({ loss }) => (loss === null ? 'unknown' : percentText(loss)),
        isNumeric: true,
      },
      {
        title: '95% INTERVAL',
        cell: ({ interval }) => interval?.map(percentText).join(' to ') ?? '',
      },
    ],
    ways,
  );
  const reasons = new Set(ways.flatMap(({ unknown }) => unknown ?? []));
  const sentences = [
    ...(result.sent > 0 ? [countsText(probing, result)] : []),
    ...[...reasons].map((reason) => `Unknown: ${GRE_REASONS[reason]}.`),
    ...result.notes,
  ];
  const lacksTunnel = reasons.has('dark') || reasons.has('witness-dark');
  return [
    figures,
    sentences.map(printable).join('\n'),
    ...(lacksTunnel ? [tunnelsText(probing)] : []),
  ].join('\n\n');
}

function countsText(
  { witness, method }: GreProbingView,
  { sent, returned, witnessed }: GreResult,
): string {
  const own = `Of ${countText(sent)} probes, ${countText(returned)} came back`;
  if (witness === null || witnessed === null) return `${own}.`;
  return method === 'reflected'
    ? `${own}, and so did ${countText(witnessed)} answers of ${witness}.`
    : `${own}, and ${witness} heard ${countText(witnessed)}.`;
}

function tunnelsText({ router, tunnels }: GreProbingView): string {
  const list = table(
    [
      { title: 'TUNNEL', cell: ({ name }) => name },
      { title: 'TO', cell: ({ remote }) => remote },
      { title: 'KEY', cell: ({ key }) => String(key) },
      { title: 'ADDRESS', cell: ({ address }) => address },
    ],
    tunnels,
  );
  return `The router needs these GRE tunnels from ${router}:\n${list}`;
}
