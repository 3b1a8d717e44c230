import type { Advice } from '../report/incident.ts';
import type { Warning } from '../report/warning.ts';
import { printable } from '../system/text.ts';
import { timeText } from '../system/units.ts';

export function warningList(warnings: readonly Warning[]): string {
  const entries = warnings.map((warning) => {
    const { code, agent, interface: link, since } = warning;
    const where = link === null || link === agent ? agent : `${agent} ${link}`;
    return adviceText(
      `Warning at ${where}: ${code}${since ? `, since ${timeText(since)} UTC` : ''}`,
      warning,
    );
  });
  return entries.join('\n\n');
}

export function adviceText(heading: string, { text, check }: Advice): string {
  return [heading, `  ${text}`, `  ${check}`].map(printable).join('\n');
}
