/** Who hears whom. */
import { naturally } from '../../system/text.ts';
import { hearingsOf, pairKey, type TestRecords } from '../store/test-records.ts';
import type { Hearing, MatrixView, ScheduleView, TestView } from './views.ts';

/** What is not yet in the records. */
export interface Present {
  tests: readonly TestView[];
  schedules: readonly ScheduleView[];
  now: string;
}

/** One for each group. `when` is the present, or a past time. */
export async function matricesOf(
  records: TestRecords,
  group: string | undefined,
  when: Present | number,
): Promise<MatrixView[]> {
  const [present, atMs] = typeof when === 'number' ? [undefined, when] : [when, undefined];
  const running = present?.tests.flatMap((test) => hearingsOf(test, present.now)) ?? [];
  const hearings = [
    ...(await records.lastHearings(group, atMs)),
    ...running.filter(({ sent }) => sent > 0),
  ];

  const matrices = new Map<string, MatrixView>();
  const matrixOf = (name: string): MatrixView => {
    const matrix = matrices.get(name) ?? { group: name, cells: [], covered: [] };
    matrices.set(name, matrix);
    return matrix;
  };
  for (const hearing of new Map<string, Hearing>(
    hearings.map((each) => [pairKey(each), each]),
  ).values())
    matrixOf(hearing.group).cells.push(hearing);
  for (const { test, covered } of present?.schedules ?? [])
    for (const cover of covered) matrixOf(test.group).covered.push(cover);
  return [...matrices.values()]
    .filter((matrix) => matrix.group === (group ?? matrix.group))
    .sort((a, b) => naturally(a.group, b.group));
}
