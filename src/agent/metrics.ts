import { MAX_SERIES, type Metric, type Sample, serveMetrics } from '../http/metrics.ts';
import { createServer, type Exposure, listen, securityOf } from '../http/server.ts';
import type { Reading } from '../hierarchy/messages.ts';
import { type FlowKey, flowOf } from '../packet/flow.ts';
import type { Log } from '../system/log.ts';
import type { AgentCore } from './core.ts';
import { totalOf } from './readings.ts';

export interface StationLink {
  station: string;
  isReachable: boolean;
  undelivered: number;
}

/** Serves an agent's `/metrics`, until `close`. */
export async function serveAgentMetrics(
  exposure: Exposure,
  { dataFolder, log }: { dataFolder: string; log: Log },
  core: AgentCore,
  links: () => StationLink[],
): Promise<{ url: string; close(): Promise<void> }> {
  const server = createServer(await securityOf(exposure, log, dataFolder), log);
  serveMetrics(server, () => metricsOf(core, links()));
  const url = await listen(server, exposure.address, '--metrics');
  return { url: `${url}/metrics`, close: () => server.close() };
}

export function metricsOf(core: AgentCore, links: readonly StationLink[]): Metric[] {
  // The oldest keep their series, so a flood of new flows makes no churn.
  const all = core.readings();
  const perFlow = (figure: (reading: Reading) => number | null): Sample[] =>
    all.slice(0, MAX_SERIES).flatMap((reading): Sample[] => {
      const value = figure(reading);
      return value === null ? [] : [[labelsOf(reading.flow), value]];
    });
  const interfaces = [...core.observer.interfaces.values()];
  return [
    { name: 'hpmm_agent_flows', help: 'Flows that this agent watches.', samples: all.length },
    {
      name: 'hpmm_agent_packets_per_second',
      help: 'Of all those flows together.',
      samples: totalOf(all).packetsPerSecond,
    },
    {
      name: 'hpmm_flow_packets_total',
      help: 'Packets that have arrived here.',
      samples: perFlow(({ packets }) => packets),
    },
    {
      name: 'hpmm_flow_lost_packets_total',
      help: 'Packets that have not, by their sequence numbers, wherever they were lost.',
      samples: perFlow(({ lost }) => lost),
    },
    {
      name: 'hpmm_flow_payload_bytes_per_second',
      help: 'The rate of UDP payload, over the last 5 to 10 s.',
      samples: perFlow(({ bitsPerSecond }) => bitsPerSecond / 8),
    },
    {
      name: 'hpmm_flow_jitter_seconds',
      help: 'RTP interarrival jitter.',
      samples: perFlow(({ jitterMs }) => (jitterMs === null ? null : jitterMs / 1000)),
    },
    {
      name: 'hpmm_agent_capture_dropped_packets_total',
      help: 'Packets that the capture or the network card had no room for.',
      samples: interfaces.map(({ name, overrun }) => [{ interface: name }, overrun.packets]),
    },
    {
      name: 'hpmm_agent_warnings',
      help: 'Warnings that hold now.',
      samples: core.warnings.current.map(({ code }) => [{ code }, 1]),
    },
    {
      name: 'hpmm_agent_station_up',
      help: 'Whether the station answered last time.',
      samples: links.map(({ station, isReachable }) => [{ station }, Number(isReachable)]),
    },
    {
      name: 'hpmm_agent_undelivered_reports',
      help: 'Reports in the journal that the station has yet to acknowledge.',
      samples: links.map(({ station, undelivered }) => [{ station }, undelivered]),
    },
  ];
}

function labelsOf(key: FlowKey): Record<string, string> {
  const { source, group, port } = flowOf(key);
  return { source, group, port: String(port) };
}
