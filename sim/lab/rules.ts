/** The nftables rules that forward multicast in the kernel, and those that damage it. */
import type { Fault } from '../faults.ts';
import type { Node, Plan, Port } from '../topology.ts';

/** The words of each family: its name, UDP to a routed group, and the TTL. */
const SYNTAX = {
  4: { ip: 'ip', routed: 'ip daddr 224.0.1.0-239.255.255.255 ip protocol udp', ttl: 'ip ttl' },
  6: {
    ip: 'ip6',
    routed: 'ip6 daddr ff1e::/16 ip6 nexthdr { udp, ipv6-frag }',
    ttl: 'ip6 hoplimit',
  },
};
/** A router suffers its faults, then copies the packet to its outputs. */
const PRIORITY = { fault: 10, outputs: 20 };
/** The copy for a router's first output bears this mark, and the others count on from it. */
const FIRST_OUTPUT_MARK = 100;

/** On the way out, a packet's length includes this. */
const ETHERNET_BYTES = 14;

export const TABLE = 'netdev lab';

/** The end of a port's cable that is plugged into its link's bridge. */
export function socketOf({ link, mac }: Port): string {
  return `link${link.number}-${mac.slice(-2)}`;
}

/**
 * `fwd` lowers the TTL and sets the MAC addresses as a router does, which rules may not do by
 * themselves in a user namespace. It takes the packet away, so each output gets its own copy by
 * way of loopback, which no agent taps.
 */
export function forwardingRules({ downlinks }: Node, { family }: Plan): string {
  const { ip, routed, ttl } = SYNTAX[family];
  const outputs = downlinks.map(({ name }, index) => ({ name, mark: FIRST_OUTPUT_MARK + index }));
  const copies = outputs.map(({ mark }) => `${ttl} > 1 meta mark set ${mark} dup to "lo"`);
  const sends = outputs.map(
    ({ name, mark }) =>
      `meta mark ${mark} meta mark set 0 fwd ${ip} to ${ip} daddr device "${name}"`,
  );
  return table(
    `chain outputs {\n${copies.join('\n')}\n}`,
    baseChain('copy', 'ingress', 'eth0', PRIORITY.outputs, [`${routed} jump outputs`]),
    baseChain('send', 'ingress', 'lo', PRIORITY.outputs, sends),
  );
}

/** Rules with a chain and a counter both called `name`, and the node to load them on, if any. */
export function faultRules(
  fault: Fault,
  name: string,
  plan: Plan,
): { node: string | undefined; rules: string } {
  const { node, hook, device, copy } = siteOf(fault, plan);
  // The mark keeps a copy that passes the same hook from being copied again.
  const harm = fault.kind === 'duplicates' ? `meta mark set 1 ${copy}` : 'drop';
  const rule = `${SYNTAX[plan.family].routed} meta mark 0 ${choiceOf(fault)} counter name ${name} ${harm}`;
  return {
    node,
    rules: table(`counter ${name} {}`, baseChain(name, hook, device, PRIORITY.fault, [rule])),
  };
}

/** Rules that swallow all frames on a node's cable, both ways, and count the multicast on its way down. */
export function cutRules(node: string, name: string, plan: Plan): string {
  const socket = socketOf(plan.uplinkOf(node));
  const down = [`${SYNTAX[plan.family].routed} counter name ${name} drop`, 'drop'];
  return table(
    `counter ${name} {}`,
    baseChain(name, 'egress', socket, PRIORITY.fault, down),
    baseChain(`${name}up`, 'ingress', socket, PRIORITY.fault, ['drop']),
  );
}

/** Rules for the bridges and for a host that is alone on its link: see `LabNetwork.hasten`. */
export function hasteRules(host: string, plan: Plan): Record<'bridges' | 'host', string> {
  const port = plan.uplinkOf(host);
  const on = (device: string, verdict: string): string =>
    table(
      baseChain('haste', 'ingress', device, PRIORITY.outputs, [
        `${SYNTAX[plan.family].routed} ${verdict}`,
      ]),
    );
  return {
    bridges: on(socketOf(port.link.upper), `fwd to "${socketOf(port)}"`),
    host: on(port.name, 'drop'),
  };
}

interface Site {
  /** None means the bridges, which lie between the nodes. */
  node: string | undefined;
  hook: 'ingress' | 'egress';
  device: string;
  /** The statement that sends a second copy on. */
  copy: string;
}

function siteOf({ at }: Fault, plan: Plan): Site {
  const port = plan.uplinkOf(at.node);
  const { upper, lower } = port.link;
  const to = (...devices: string[]): string => devices.map((name) => `dup to "${name}"`).join(' ');
  switch (at.type) {
    case 'router':
      return { node: at.node, hook: 'ingress', device: port.name, copy: 'jump outputs' };
    case 'interface':
      return { node: upper.node.name, hook: 'egress', device: upper.name, copy: to(upper.name) };
    case 'segment': {
      const copy = to(...lower.map(socketOf));
      return { node: undefined, hook: 'ingress', device: socketOf(upper), copy };
    }
    case 'link':
      return { node: undefined, hook: 'egress', device: socketOf(port), copy: to(socketOf(port)) };
  }
}

function choiceOf(fault: Fault): string {
  if ('packets' in fault) return `numgen inc mod ${2 ** 31} < ${fault.packets}`;
  if ('mtu' in fault) return `meta length > ${fault.mtu + ETHERNET_BYTES}`;
  if (!('percent' in fault) || fault.percent >= 100) return '';
  return `numgen random mod 10000 < ${Math.round(fault.percent * 100)}`;
}

function table(...parts: string[]): string {
  return `table ${TABLE} {\n${parts.join('\n')}\n}\n`;
}

function baseChain(
  name: string,
  hook: string,
  device: string,
  priority: number,
  rules: string[],
): string {
  const type = `type filter hook ${hook} device "${device}" priority ${priority};`;
  return `chain ${name} {\n${type}\n${rules.join('\n')}\n}`;
}
