import { agentsText, checkOf, flowsText, summaryOf } from '../../report/summary.ts';
import { printable } from '../../system/text.ts';
import type { Notice } from './receiver.ts';

export interface Words {
  summary: string;
  /** Who is hit, and why where that is known. */
  description: string;
  check: string;
}

/** A notice for people, the same in every protocol. Each part is one line. */
export function wordsOf({ type, incident, mergedInto }: Notice): Words {
  const { affected, affectedCount, cause } = incident;
  const prefix = mergedInto
    ? `Goes on as incident ${mergedInto}: `
    : type === 'cleared'
      ? 'Cleared: '
      : '';
  const hit = `Affected: ${agentsText(affected, affectedCount, 8)}, in ${flowsText(incident)}.`;
  return {
    summary: printable(prefix + summaryOf(mergedInto ? { ...incident, state: 'open' } : incident)),
    description: printable(cause ? `${hit} ${cause.text}` : hit),
    check: printable(checkOf(incident)),
  };
}
