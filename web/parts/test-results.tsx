import type { JSX } from 'preact';
import type { TestResult } from '../../src/station/tests/views.ts';
import { RESULT_COLUMNS, verdictText } from '../../src/station/tests/words.ts';
import { printable } from '../../src/system/text.ts';
import { Icon } from './icon.tsx';
import type { Column } from './table.tsx';

/** A result's tone and shape, around some text. */
export function Verdict({
  result: { state, received },
  text,
}: {
  result: TestResult;
  text: string;
}): JSX.Element {
  const tone =
    state === 'pass'
      ? 'whole'
      : state === 'unknown'
        ? 'cleared'
        : received === 0
          ? 'critical'
          : 'warning';
  return (
    <span class={`state ${tone}`}>
      {tone !== 'cleared' && <Icon name={tone} />} {text}
    </span>
  );
}

export const VERDICT_COLUMNS: Column<TestResult>[] = [
  {
    title: 'Result',
    cell: (result) => (
      <>
        <Verdict result={result} text={verdictText(result)} />
        {result.note && <span class="soft remark">{printable(result.note)}</span>}
      </>
    ),
  },
  ...RESULT_COLUMNS,
];
