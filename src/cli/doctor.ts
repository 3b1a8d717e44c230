import type { Check } from '../doctor/check.ts';
import { examine } from '../doctor/examine.ts';
import { printable } from '../system/text.ts';
import { agentOptions } from './agent-options.ts';
import { show } from './output.ts';
import { duration } from './parsers.ts';
import { type Settings, text } from './settings.ts';

const LABELS = { ok: 'ok', warning: 'warning', failed: 'FAILED', skipped: 'skipped' };
const COLUMNS = { status: 9, check: 11 };

export async function run(settings: Settings): Promise<number> {
  const found = await examine({
    ...agentOptions(settings),
    keyFile: settings.optional('key-file', text),
    dataFolder: settings.optional('data', text),
    durationMs: settings.required('duration', duration),
  });
  const checks = found.map((check) => ({
    ...check,
    text: withoutKeys(check.text),
    fix: check.fix && withoutKeys(check.fix),
  }));
  show(settings, { checks }, () => [...checks.flatMap(linesOf), '', summaryOf(checks)].join('\n'));
  return checks.some(({ status }) => status === 'failed') ? 1 : 0;
}

/** The output gets pasted into tickets, and someone may have given the key in place of its file. */
function withoutKeys(sentence: string): string {
  return sentence.replace(/(?<![\da-f/])[\da-f]{64}(?![\da-f/])/gi, '<key>');
}

function linesOf({ check, status, text: found, fix }: Check): string[] {
  const line = LABELS[status].padEnd(COLUMNS.status) + check.padEnd(COLUMNS.check) + found;
  const indent = ' '.repeat(COLUMNS.status + COLUMNS.check);
  return [line, ...(fix === null ? [] : [`${indent}→ ${fix}`])].map(printable);
}

function summaryOf(checks: readonly Check[]): string {
  const words = { ok: 'ok', warning: 'with a warning', failed: 'failed', skipped: 'skipped' };
  const counts = Object.entries(words).flatMap(([status, word]) => {
    const { length } = checks.filter((check) => check.status === status);
    return length > 0 ? `${length} ${word}` : [];
  });
  return `${counts.join(', ')}.`;
}
