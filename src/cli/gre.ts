/** `hpmm gre`: has the station run a probing, and waits for what it finds. */
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { GRE_ADDRESSES } from '../hierarchy/gre-messages.ts';
import { GRE_METHODS, GRE_MOST } from '../hierarchy/gre-limits.ts';
import { countText } from '../report/sentences.ts';
import type { Call } from '../station/client.ts';
import type { GreProbingView } from '../station/gre/view.ts';
import { interruption } from '../system/interruption.ts';
import { Problem } from '../system/problem.ts';
import { printable } from '../system/text.ts';
import { durationText } from '../system/units.ts';
import { greText } from './gre-table.ts';
import { show } from './output.ts';
import { oneOf, wholeNumber } from './parsers.ts';
import { askFor } from './question.ts';
import { type Parser, type Settings, text } from './settings.ts';

const LOOK_MS = 500;

export async function run(settings: Settings): Promise<number> {
  const body = {
    from: settings.required('from', text, 'hpmm agents lists them'),
    router: settings.required('router', addressFor('router'), 'see hpmm gre --help'),
    witness: settings.optional('witness', text),
    method: settings.required('method', oneOf(GRE_METHODS)),
    count: settings.required('count', wholeNumber(1, GRE_MOST.count)),
    rate: settings.required('rate', wholeNumber(1, GRE_MOST.rate)),
    group: settings.required('group', addressFor('group')),
    inner: settings.required('inner', addressFor('inner')),
    force: settings.flag('force'),
  };
  const ask = async (call: Call): Promise<GreProbingView> =>
    (await askFor<{ probing: GreProbingView }>(settings, 'probing', call)).probing;

  const interrupted = interruption().then(() => true);
  const path = `gre-probings/${randomBytes(6).toString('hex')}`;
  let probing = await ask({ path, method: 'PUT', body });
  const takes = durationText((1000 * body.count) / body.rate);
  process.stderr.write(`Sending ${countText(body.count)} probes, which takes ${takes}\n`);
  while (probing.state === 'warming' || probing.state === 'counting') {
    const stops = await Promise.race([interrupted, sleep(LOOK_MS, false)]);
    probing = await ask(stops ? { path, method: 'DELETE' } : { path });
  }
  const { result, failure } = probing;
  if (!result) throw new Problem(printable(failure ?? 'the probing was stopped before its end'));
  show(settings, { probing }, () => greText(probing, result));
  return 0;
}

function addressFor(name: keyof typeof GRE_ADDRESSES): Parser<string> {
  const { holds, expected } = GRE_ADDRESSES[name];
  return (value) => (holds(value) ? { value } : { expected });
}
