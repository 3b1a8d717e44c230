import { METHODS, MTRACE } from '../hierarchy/diagnostic-limits.ts';
import { conflictIn, type MtraceOrder } from '../hierarchy/diagnostic-orders.ts';
import { familyOf, isAddress, isMulticast, isRoutedHost } from '../packet/address.ts';
import { mtrace } from '../probe/diagnostics/mtrace.ts';
import { UsageProblem } from '../system/problem.ts';
import { mtraceText } from './diagnostic-tables.ts';
import { runFromAgent } from './from-agent.ts';
import { show } from './output.ts';
import { durationWithin, oneOf, wholeNumber } from './parsers.ts';
import { type Parser, type Settings, text } from './settings.ts';

export async function run(settings: Settings): Promise<number> {
  const order = orderIn(settings);
  // A variable or a file may hold a `from` that is meant for tests.
  if (settings.directness('from') === 3) return runFromAgent(settings, order);
  const conflict = conflictIn(order);
  if (conflict !== undefined) throw new UsageProblem(conflict);
  show(settings, await mtrace(order), mtraceText);
  return 0;
}

function orderIn(settings: Settings): MtraceOrder {
  const [source = '', group] = settings.operands;
  if (!isRoutedHost(source)) {
    throw new UsageProblem(
      `the source is "${source}"; give the sender's unicast address and then any group, such as 192.0.2.1 232.1.1.1`,
    );
  }
  const family = familyOf(source);
  if (group !== undefined && !(isMulticast(group) && familyOf(group) === family))
    throw new UsageProblem(
      `the group is "${group}"; give an IPv${family} multicast address, or none`,
    );
  return {
    operation: 'mtrace',
    target: source,
    group: group ?? null,
    method: settings.required('method', oneOf(METHODS)),
    router: settings.optional('router', routerAddress(family)) ?? null,
    maxHops: settings.required('max-hops', wholeNumber(1, MTRACE.maxHops.most)),
    timeoutMs: settings.required('timeout', durationWithin(MTRACE.timeoutMs, 'of up to 1m')),
    intervalMs:
      settings.optional('interval', durationWithin(MTRACE.intervalMs, 'of up to 1h')) ?? null,
    interface: settings.optional('interface', text) ?? null,
  };
}

function routerAddress(family: 4 | 6): Parser<string> {
  return (value) =>
    isAddress(value) && familyOf(value) === family
      ? { value }
      : { expected: `a router's IPv${family} address` };
}
