/** A router of the PIM lab, set up for `hpmm gre` as docs/gre-probing.md says, and faults for its probes. */
import { GRE_DEFAULTS } from '../../src/hierarchy/gre-limits.ts';
import { type TunnelName, tunnelsIn } from '../../src/hierarchy/gre-plan.ts';
import type { PimLab } from './lab.ts';
import { socketOf } from './network.ts';

/** The addresses that the tunnels run between. */
export interface TunnelEnds {
  router: string;
  prober: string;
  witness: string;
}

/** By the kernel's counters: the probes and answers that came to a link, and those that it dropped. */
export interface Toll {
  offered: number;
  dropped: number;
}

let faults = 0;

export async function digTunnels(lab: PimLab, router: string, ends: TunnelEnds): Promise<void> {
  const tunnels = Object.entries(tunnelsIn(GRE_DEFAULTS.inner));
  const script = tunnels.flatMap(([name, { key, router: inside }]) => {
    const remote = (name as TunnelName) === 'witness' ? ends.witness : ends.prober;
    return [
      `ip link add hpmm-${name} type gre local ${ends.router} remote ${remote} key ${key} ttl 64`,
      `ip address add ${inside}/30 dev hpmm-${name}`,
      `ip link set hpmm-${name} multicast on up`,
    ];
  });
  const routing = tunnels.flatMap(([name]) => [`interface hpmm-${name}`, 'ip pim', 'ip igmp']);
  const { network } = lab;
  await network.run(router, ['modprobe', '-d', '/run', 'ip_gre']);
  await network.run(router, ['sh', '-ec', script.join('\n')]);
  const commands = ['configure terminal', ...routing].flatMap((line) => ['-c', line]);
  await network.run(router, ['vtysh', '-N', router, ...commands]);
}

/** Drops some of the GRE on its way from one node to the next, joins and leaves included. */
export async function loseGre(
  { mesh, network }: PimLab,
  from: string,
  to: string,
  percent: number,
): Promise<{ mend(): Promise<Toll> }> {
  const table = `bridge gre${++faults}`;
  const gre = `iifname ${socketOf(mesh.end(from, to))} ip protocol gre`;
  // The protocol of the inner packet, behind 20 bytes of IP and 8 of GRE.
  const udp = `@nh,${8 * (20 + 8 + 9)},8 17`;
  const rules = `table ${table} {
    chain harm { ${udp} counter; drop; }
    chain choice {
      type filter hook forward priority 0;
      ${gre} ${udp} counter;
      ${gre} numgen random mod 1000 >= ${10 * percent} accept;
      ${gre} jump harm;
    }
  }`;
  await network.run(undefined, ['nft', '-f', '-'], rules);
  return {
    mend: async () => {
      const listing = await network.run(undefined, ['nft', `list table ${table}`]);
      await network.run(undefined, ['nft', `delete table ${table}`]);
      const [dropped = NaN, offered = NaN] = [...listing.matchAll(/packets (\d+)/g)].map(
        ([, packets]) => Number(packets),
      );
      return { offered, dropped };
    },
  };
}
