/** Has the station run an operation on an agent, waits for its end, and prints it. */
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { conflictIn, type DiagnosticOrder } from '../hierarchy/diagnostic-orders.ts';
import type { Call } from '../station/client.ts';
import type { DiagnosticView } from '../station/diagnostics/views.ts';
import { addressesAt } from '../station/diagnostics/words.ts';
import { interruption } from '../system/interruption.ts';
import { Problem, UsageProblem } from '../system/problem.ts';
import { printable } from '../system/text.ts';
import type { Format } from './diagnostic-options.ts';
import { printDiagnostic } from './diagnostic-tables.ts';
import { Progress } from './progress.ts';
import { askFor } from './question.ts';
import { type Settings, text } from './settings.ts';

const LOOK_MS = 100;

export async function runFromAgent(
  settings: Settings,
  order: DiagnosticOrder,
  format: Format = settings.flag('json') ? 'json' : 'table',
): Promise<number> {
  const from = settings.required('from', text, 'hpmm agents lists them');
  const conflict = conflictIn(order);
  if (conflict !== undefined) throw new UsageProblem(conflict);
  const ask = async (call: Call): Promise<DiagnosticView> =>
    (await askFor<{ diagnostic: DiagnosticView }>(settings, 'diagnostic', call)).diagnostic;

  const interrupted = interruption().then(() => true);
  const progress = new Progress();
  const path = `diagnostics/${randomBytes(6).toString('hex')}`;
  let view = await ask({ path, method: 'PUT', body: { from, ...order } });
  while (view.state === 'running') {
    progress.say(progressOf(view));
    const stops = await Promise.race([interrupted, sleep(LOOK_MS, false)]);
    view = await ask(stops ? { path, method: 'DELETE' } : { path });
  }
  progress.clear();

  const hasFindings = (view.ping?.probes ?? view.traceroute?.hops ?? []).length > 0;
  if (view.state === 'done' || hasFindings) printDiagnostic(view, format);
  if (view.state === 'done') return 0;
  throw new Problem(printable(view.text.replace(/\.$/, '')));
}

function progressOf({ from, ping, traceroute }: DiagnosticView): string {
  const last = traceroute?.hops.at(-1);
  if (last) return `Hop ${last.hop}: ${addressesAt(last)}`;
  return ping ? `${ping.received} of ${ping.sent} answered` : `Waiting for ${from}`;
}
