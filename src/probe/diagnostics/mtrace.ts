/** `hpmm mtrace`, on the host where it runs: that of the command, or an agent's. */
import { listInterfaces, type NetworkInterface } from '../../capture/interfaces.ts';
import type { MtraceView } from '../../hierarchy/diagnostic-messages.ts';
import type { MtraceOrder } from '../../hierarchy/diagnostic-orders.ts';
import { canonical, familyOf } from '../../packet/address.ts';
import { codeOf, messageOf, Problem, UsageProblem } from '../../system/problem.ts';
import { diagnose, type Inquiry } from '../diagnosis.ts';
import { approachTo, routeTo } from '../route.ts';

export async function mtrace(
  order: MtraceOrder,
  restraint: Pick<Inquiry, 'pacer' | 'signal'> = {},
): Promise<MtraceView> {
  if (process.platform !== 'linux')
    throw new Problem('traces need Linux; run this on a Linux host');
  // Replies are matched by their addresses' text.
  const source = canonical(order.target);
  const group = order.group && canonical(order.group);
  const router = order.router === null ? undefined : canonical(order.router);
  const on = interfaceFor(source, order.interface);
  const approach = approachTo(source, on);
  if (!approach) {
    throw new Problem(
      `${on.name} has no IPv${familyOf(source)} address to which routers could answer; give another --interface`,
    );
  }
  if (order.method === 'unicast' && !approach.isRouted)
    throw new Problem(
      `no route to ${source} leaves by ${on.name}; give another --interface or --method`,
    );

  const intervalMs = order.intervalMs ?? undefined;
  const inquiry = { ...order, ...restraint, source, group, router, intervalMs, approach };
  const view = await diagnose(inquiry).catch((error: unknown) => {
    if (codeOf(error) === undefined) throw error;
    throw new Problem(
      `cannot send on ${on.name} (${messageOf(error)}); check its routes and the firewall`,
    );
  });
  return { source, group, interface: on.name, local: approach.local, ...view };
}

function interfaceFor(source: string, name: string | null): NetworkInterface {
  const present = listInterfaces();
  const index = routeTo(source)?.interfaceIndex;
  const on = present.find((each) => (name === null ? each.index === index : each.name === name));
  if (!on && name === null)
    throw new Problem(
      `this host has no route to ${source}; give the --interface at which the flow arrives`,
    );
  if (!on) {
    const names = present.map((each) => each.name).join(', ');
    throw new UsageProblem(
      `there is no interface ${name ?? ''}; give --interface one of: ${names}`,
    );
  }
  if (on.isLoopback && name === null)
    throw new Problem(`${source} is this host; run the trace where the flow is received`);
  if (!on.isUp) throw new Problem(`${on.name} is down; bring it up, or give another --interface`);
  return on;
}
