import { TRACEROUTE } from '../hierarchy/diagnostic-limits.ts';
import type { TracerouteOrder } from '../hierarchy/diagnostic-orders.ts';
import { formatIn, numberIn, sendingIn } from './diagnostic-options.ts';
import { runFromAgent } from './from-agent.ts';
import type { Settings } from './settings.ts';

export function run(settings: Settings): Promise<number> {
  const order: TracerouteOrder = {
    operation: 'traceroute',
    ...sendingIn(settings),
    probesPerHop: numberIn(settings, 'probes-per-hop', TRACEROUTE.probesPerHop),
    port: numberIn(settings, 'port', TRACEROUTE.port),
    firstTtl: numberIn(settings, 'first-ttl', TRACEROUTE.firstTtl),
    maxTtl: numberIn(settings, 'max-ttl', TRACEROUTE.maxTtl),
    maxFailures: numberIn(settings, 'max-failures', TRACEROUTE.maxFailures),
    dontFragment: settings.flag('dont-fragment'),
  };
  return runFromAgent(settings, order, formatIn(settings));
}
