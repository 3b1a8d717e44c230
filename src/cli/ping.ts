import { MAX_FILL_BYTES, PING } from '../hierarchy/diagnostic-limits.ts';
import { pingOrder } from '../hierarchy/diagnostic-orders.ts';
import { numberIn, sendingIn } from './diagnostic-options.ts';
import { runFromAgent } from './from-agent.ts';
import type { Parser, Settings } from './settings.ts';

const fill: Parser<string> = (value) =>
  pingOrder.shape.fill.safeParse(value).success
    ? { value }
    : { expected: `up to ${MAX_FILL_BYTES} bytes in hex, such as ff00` };

export function run(settings: Settings): Promise<number> {
  return runFromAgent(settings, {
    operation: 'ping',
    ...sendingIn(settings),
    count: numberIn(settings, 'count', PING.count),
    fill: settings.required('fill', fill),
  });
}
