import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Call } from '../station/client.ts';
import type { BorderTest, BorderTestSpec } from '../station/domains/views.ts';
import { Problem } from '../system/problem.ts';
import { printable } from '../system/text.ts';
import { show, table } from './output.ts';
import { askFor } from './question.ts';
import type { Settings } from './settings.ts';
import { streamOf } from './test-options.ts';
import { RESULT_COLUMNS } from './test-tables.ts';

const LOOK_MS = 200;

export async function run(settings: Settings): Promise<number> {
  const body: BorderTestSpec = streamOf(settings);
  const peer = encodeURIComponent(settings.operands[0] ?? '');
  const path = `domains/${peer}/tests/${randomBytes(6).toString('hex')}`;
  const ask = async (how: Partial<Call> = {}): Promise<BorderTest> =>
    (await askFor<{ test: BorderTest }>(settings, 'test', { path, ...how })).test;
  let test = await ask({ method: 'PUT', body });
  while (test.state === 'running') test = await sleep(LOOK_MS).then(() => ask());

  const { results, failures } = test;
  if (results.length === 0) throw new Problem(failureTexts(test).join('; '));
  show(settings, test, borderTestText);
  const hasFailed = failures.length > 0 || results.some(({ state }) => state !== 'pass');
  return settings.flag('fail-on-incident') && hasFailed ? 1 : 0;
}

export function borderTestText(test: BorderTest): string {
  const rows = table<BorderTest['results'][number]>(
    [
      { title: 'LINK', cell: ({ link }) => link },
      { title: 'FROM', cell: ({ from }) => from },
      { title: 'TO', cell: ({ to }) => to },
      ...RESULT_COLUMNS,
    ],
    test.results,
  );
  return [rows, ...failureTexts(test)].filter((text) => text.trim()).join('\n\n');
}

function failureTexts({ failures }: BorderTest): string[] {
  return failures.map(({ link, reason }) => printable(`${link} is not tested: ${reason}`));
}
