/** The measures against the size of the network, as SVG. */
import { type EChartsOption, init } from 'echarts';
import { type Scheme, SCHEMES, type Study } from './study.ts';
import type { Measures } from './traffic.ts';

const SIZE = { width: 900, height: 440 };
const PERIODS = [
  { period: 'healthy', title: 'Without a fault', left: 80 },
  { period: 'faulty', title: 'With loss near the source', left: 520 },
] as const;
const PANEL_WIDTH = 340;

/** Each scheme has its own mark and dashes too, for print and for the colour-blind. */
const STYLES: Record<Scheme, { color: string; symbol: string; dashes: number[] }> = {
  hpmm: { color: '#000000', symbol: 'circle', dashes: [] },
  plain: { color: '#d55e00', symbol: 'rect', dashes: [9, 4] },
  delayed: { color: '#0072b2', symbol: 'triangle', dashes: [2, 3] },
  probabilistic: { color: '#009e73', symbol: 'emptyDiamond', dashes: [9, 3, 2, 3] },
  watchers: { color: '#a4508b', symbol: 'emptyCircle', dashes: [4, 4] },
};

const PLOTS: Record<
  string,
  { measure: keyof Measures; title: string; unit: string; isLinear?: true }
> = {
  'station-traffic': {
    measure: 'station',
    title: 'Station traffic',
    unit: 'messages a second',
  },
  'station-traffic-by-hops': {
    measure: 'stationByHops',
    title: 'Station traffic, weighted by hops',
    unit: 'messages × hops a second',
  },
  'receiver-traffic': {
    measure: 'receiver',
    title: 'Traffic at the average receiver',
    unit: 'messages a second',
  },
  'receiver-traffic-by-hops': {
    measure: 'receiverByHops',
    title: 'Traffic at the average receiver, weighted by hops',
    unit: 'messages × hops a second',
  },
  'hop-count': {
    measure: 'hops',
    title: 'Hops of the average message',
    unit: 'hops',
    isLinear: true,
  },
};

/** By file name. */
export function plotsOf(studies: readonly Study[]): Map<string, string> {
  return new Map(
    Object.entries(PLOTS).map(([name, plot]) => {
      const chart = init(null, null, { renderer: 'svg', ssr: true, ...SIZE });
      chart.setOption(optionOf(plot, studies));
      const svg = chart.renderToSVGString({ useViewBox: true });
      chart.dispose();
      return [`${name}.svg`, `${svg}\n`];
    }),
  );
}

function optionOf(
  { measure, title, unit, isLinear }: (typeof PLOTS)[string],
  studies: readonly Study[],
): EChartsOption {
  const schemes = Object.keys(SCHEMES) as Scheme[];
  const panels = PERIODS.map(({ period, ...panel }) => {
    const lines = schemes.map((scheme) => ({
      scheme,
      points: studies.map((each) => [each.agents, each[period][scheme][measure] ?? 0] as const),
    }));
    const drawn = lines.filter(({ points }) => points.some(([, value]) => value > 0));
    const zero = lines.filter((line) => !drawn.includes(line)).map(({ scheme }) => scheme);
    return { ...panel, drawn, zero };
  });
  // Both panels get one scale.
  const values = panels.flatMap(({ drawn }) =>
    drawn.flatMap(({ points }) => points.map(([, value]) => value)),
  );
  const [least, most] = [Math.min(...values.filter((value) => value > 0)), Math.max(...values)];
  const power = (value: number, round: (exponent: number) => number): number =>
    10 ** round(Math.log10(value));
  const step = power(most / 2, Math.floor);
  const scale = !isLinear
    ? { type: 'log' as const, min: power(least, Math.floor), max: power(most, Math.ceil) }
    : { type: 'value' as const, min: 0, max: Math.ceil(most / step) * step };
  const axis = {
    nameLocation: 'middle',
    axisLabel: { color: '#222' },
    nameTextStyle: { color: '#222' },
  } as const;
  const [{ shape, coveragePercent }] = studies as [Study];
  return {
    animation: false,
    backgroundColor: '#ffffff',
    textStyle: { fontFamily: 'sans-serif' },
    title: [
      {
        text: `${title} (${shape}, agents on ${coveragePercent}% of routers)`,
        left: 'center',
        top: 6,
        textStyle: { fontSize: 16 },
      },
      ...panels.map(({ title: text, left, zero }) => ({
        text,
        subtext: zero.length > 0 ? `no messages: ${zero.join(', ')}` : '',
        left: left + PANEL_WIDTH / 2,
        top: 36,
        itemGap: 4,
        subtextStyle: { color: '#444' },
        textAlign: 'center' as const,
        textStyle: { fontSize: 13 },
      })),
    ],
    legend: {
      bottom: 6,
      width: 760,
      itemWidth: 44,
      itemGap: 12,
      formatter: '{name}      ',
      textStyle: { color: '#222' },
    },
    grid: panels.map(({ left }) => ({ left, width: PANEL_WIDTH, top: 84, bottom: 116 })),
    xAxis: panels.map((_, gridIndex) => ({
      ...axis,
      gridIndex,
      type: 'log',
      name: 'agents',
      nameGap: 26,
    })),
    yAxis: panels.map((_, gridIndex) => ({
      ...axis,
      ...scale,
      gridIndex,
      name: unit,
      nameGap: 56,
    })),
    series: panels.flatMap(({ drawn }, panel) =>
      drawn.map(({ scheme, points }) => {
        const { color, symbol, dashes } = STYLES[scheme];
        return {
          type: 'line' as const,
          name: SCHEMES[scheme],
          xAxisIndex: panel,
          yAxisIndex: panel,
          data: points.map(([agents, value]) => [agents, value === 0 ? null : value]),
          color,
          symbol,
          symbolSize: 9,
          lineStyle: { type: dashes.length > 0 ? dashes : ('solid' as const), width: 2 },
        };
      }),
    ),
  };
}
