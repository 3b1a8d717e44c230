import { scaleLinear, scaleTime } from 'd3-scale';
import type { JSX } from 'preact';
import { useWidth } from '../hooks.ts';
import { timeText } from '../words.ts';

const MARGIN = { left: 48, right: 8, top: 8, bottom: 20 };

export interface Bar {
  fromMs: number;
  toMs: number;
  /** Null is unknown. */
  value: number | null;
  text: string;
}

interface Props {
  title: string;
  note: string;
  bars: readonly Bar[];
  /** Charts that are to be compared are given the same. */
  most: number;
  format: (value: number) => string;
  tone: 'damage' | 'plain';
  height?: number;
}

export function Chart({ title, note, bars, most, format, tone, height = 116 }: Props): JSX.Element {
  const [frame, width] = useWidth();
  const [fromMs, toMs] = [bars[0]?.fromMs ?? 0, bars.at(-1)?.toMs ?? 1];
  const floor = height - MARGIN.bottom;
  const x = scaleTime([fromMs, toMs], [MARGIN.left, Math.max(width - MARGIN.right, MARGIN.left)]);
  const y = scaleLinear([0, most], [floor, MARGIN.top]).nice(2);
  const end = new Date(toMs).toISOString();
  const ticks = x
    .ticks(Math.max(width / 150, 2))
    .filter((tick) => tick.getMilliseconds() === 0 && x(tick) < width - 30);
  return (
    <figure class={`chart ${tone}`}>
      <figcaption>
        <strong>{title}</strong> <span class="soft">{note}</span>
      </figcaption>
      <div ref={frame}>
        <svg width={width} height={height} role="img" aria-label={`${title}. ${note}`}>
          {y.ticks(2).map((tick) => (
            <g key={tick}>
              <line x1={MARGIN.left} x2={width - MARGIN.right} y1={y(tick)} y2={y(tick)} />
              <text x={MARGIN.left - 6} y={y(tick) + 4} text-anchor="end">
                {format(tick)}
              </text>
            </g>
          ))}
          {ticks.map((tick) => (
            <text key={tick.getTime()} x={x(tick)} y={height - 4} text-anchor="middle">
              {timeText(tick.getTime(), end)}
            </text>
          ))}
          {bars.map(({ fromMs: startMs, toMs: endMs, value, text }) => {
            const span = { x: x(startMs), width: Math.max(x(endMs) - x(startMs) - 1, 0.5) };
            const top = value === null ? MARGIN.top : Math.min(y(value), floor - 2);
            return (
              <g key={startMs} class="step">
                <title>{`${timeText(startMs, end)}: ${text}`}</title>
                <rect {...span} class="reach" y={MARGIN.top} height={floor - MARGIN.top} />
                <rect
                  {...span}
                  class={value === null ? 'unknown' : value === 0 ? 'none' : 'bar'}
                  y={top}
                  height={floor - top}
                />
              </g>
            );
          })}
        </svg>
      </div>
    </figure>
  );
}
