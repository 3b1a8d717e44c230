/** Tests in words, for the terminal and the dashboard alike. */
import { countText, groupText, namesText, percentText } from '../../report/sentences.ts';
import { durationText, shortTimeText } from '../../system/units.ts';
import { naturally } from '../../system/text.ts';
import type {
  Cover,
  Hearing,
  MatrixView,
  ScheduleView,
  TestResult,
  TestSummary,
  TestView,
} from './views.ts';

export interface ResultColumn {
  title: string;
  cell(result: TestResult): string;
  isNumeric?: boolean;
  /** It is left out on a phone. */
  isExtra?: boolean;
}

const UNKNOWN = '?';
const counted = (count: number | null): string => (count === null ? UNKNOWN : countText(count));
const timed = (ms: number | null): string => (ms === null ? '' : shortTimeText(ms));

export const RESULT_COLUMNS: readonly ResultColumn[] = [
  { title: 'Sent', cell: ({ sent }) => countText(sent), isNumeric: true, isExtra: true },
  { title: 'Received', cell: ({ received }) => counted(received), isNumeric: true, isExtra: true },
  { title: 'Lost', cell: ({ lost }) => counted(lost), isNumeric: true },
  {
    title: 'Worst window',
    cell: ({ worstLoss }) => (worstLoss ? percentText(worstLoss) : ''),
    isNumeric: true,
    isExtra: true,
  },
  {
    title: 'Duplicates',
    cell: ({ duplicates }) => counted(duplicates),
    isNumeric: true,
    isExtra: true,
  },
  { title: 'Jitter', cell: ({ jitterMs }) => timed(jitterMs), isNumeric: true, isExtra: true },
  {
    title: 'Hops',
    cell: ({ hops }) => (hops === null ? '' : String(hops)),
    isNumeric: true,
    isExtra: true,
  },
  {
    title: 'Join',
    cell: ({ joinMs, isJoinBound }) => (isJoinBound ? '≤ ' : '') + timed(joinMs),
    isNumeric: true,
    isExtra: true,
  },
  {
    title: 'Delay',
    cell: ({ delay }) =>
      delay
        ? `${Math.max(delay.ms, 0).toFixed(1)} ± ${(Math.ceil(10 * delay.uncertaintyMs) / 10).toFixed(1)} ms`
        : '',
    isNumeric: true,
    isExtra: true,
  },
];

export function verdictText({ state, received }: TestResult): string {
  return state === 'fail' && received === 0 ? 'nothing' : state;
}

/** What a cell of the matrix shows. */
export function lossText(result: TestResult): string {
  const { state, lost, sent, received } = result;
  if (state === 'unknown' || lost === null) return UNKNOWN;
  if (received === 0) return 'nothing';
  return lost === 0 ? 'ok' : percentText(lost / sent);
}

export function streamText({
  from,
  group,
  port,
  rate,
  size,
  durationMs,
}: TestView['spec']): string {
  return `${namesText(from)} → ${groupText({ group, port })}, ${countText(rate)} × ${countText(size)} bytes a second for ${durationText(durationMs)}`;
}

export function outcomeText({ state, error, pairs }: TestSummary): string {
  if (error !== null) return error;
  const counts = Object.entries(pairs).flatMap(([verdict, count]) =>
    count > 0 ? `${countText(count)} ${verdict}` : [],
  );
  return [...(state === 'done' ? [] : [state]), ...counts].join(', ');
}

export function timingText({ standing, everyMs }: ScheduleView): string {
  if (standing) return 'standing';
  return everyMs === undefined ? 'once' : `every ${durationText(everyMs)}`;
}

export function scheduleNote({ error, covered }: ScheduleView): string {
  if (error !== null || covered.length === 0) return error ?? '';
  return `real flows cover ${namesText([...new Set(covered.map(({ to }) => to))])}`;
}

/** One sentence for each reason. */
export function absenceTexts(absent: TestView['absent']): string[] {
  return [...new Set(absent.map(({ reason }) => reason))].map((reason) => {
    const names = absent.filter((each) => each.reason === reason).map(({ agent }) => agent);
    return `Without ${namesText(names.sort(naturally))}: ${reason}.`;
  });
}

export interface Grid {
  senders: string[];
  receivers: string[];
  at(from: string, to: string): { hearing: Hearing | undefined; cover: Cover | undefined };
}

export function gridOf({ cells, covered }: MatrixView): Grid {
  const names = (end: 'from' | 'to'): string[] =>
    [...new Set([...cells, ...covered].map((pair) => pair[end]))].sort(naturally);
  const indexed = <T extends { from: string; to: string }>(pairs: T[]): Map<string, T> =>
    new Map(pairs.map((pair) => [`${pair.from} ${pair.to}`, pair]));
  const [hearings, covers] = [indexed(cells), indexed(covered)];
  return {
    senders: names('from'),
    receivers: names('to'),
    at: (from, to) => ({
      hearing: hearings.get(`${from} ${to}`),
      cover: covers.get(`${from} ${to}`),
    }),
  };
}
