import type { Advice } from '../report/incident.ts';
import type { Warning } from '../report/warning.ts';
import { printable } from '../system/text.ts';
import { timeText } from '../system/units.ts';
import { stormLines } from './unreachable-table.ts';

export function warningList(warnings: readonly Warning[]): string {
  const entries = warnings.map((warning) => {
    const { code, agent, interface: link, since } = warning;
    const where = link === null || link === agent ? agent : `${agent} ${link}`;
    return adviceText(
      `Warning at ${where}: ${code}${since ? `, since ${timeText(since)} UTC` : ''}`,
      warning,
      warning.unreachables && stormLines(warning.unreachables),
    );
  });
  return entries.join('\n\n');
}

export function adviceText(
  heading: string,
  { text, check }: Advice,
  details: string[] = [],
): string {
  return [heading, ...[text, check, ...details].map((line) => `  ${line}`)]
    .map(printable)
    .join('\n');
}
