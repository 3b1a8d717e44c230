/** One measurement, repeated, beside its peer's in the same run. */
export interface Figure {
  what: string;
  unit: string;
  values: number[];
  peer?: { name: string; values: number[] };
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? NaN) + (sorted[Math.ceil(middle)] ?? NaN)) / 2;
}

export function markdownOf(figures: readonly Figure[]): string {
  const rows = figures.map(({ what, unit, values, peer }) => [
    what,
    `${numberText(median(values))} ${unit}`,
    values.length > 1 ? [Math.min(...values), Math.max(...values)].map(numberText).join('–') : '',
    peer ? `${peer.name}: ${numberText(median(peer.values))} ${unit}` : '',
    peer && median(peer.values) > 0 ? numberText(median(values) / median(peer.values)) : '',
  ]);
  return [['What', 'Median', 'Range', 'Peer', 'Ratio'], ['-', '-:', '-:', '-', '-:'], ...rows]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}

function numberText(value: number): string {
  return (value < 100 ? Number(value.toPrecision(3)) : Math.round(value)).toLocaleString('en');
}
