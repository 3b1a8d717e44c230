import type { FastifyInstance } from 'fastify';
import { Counter, Gauge, Registry } from 'prom-client';
import { printable } from '../system/text.ts';

/** No metric has more series, whatever the network does. */
export const MAX_SERIES = 500;

export type Sample = readonly [labels: Record<string, string>, value: number];

export interface Metric {
  /** One that ends in `_total` is a counter, and any other a gauge. */
  name: string;
  help: string;
  /** Those with the same labels add up. */
  samples: number | readonly Sample[];
}

/** Serves `/healthz` and `/metrics`. Metrics are made afresh for each scrape, so a series ends with what it tells of. */
export function serveMetrics(
  server: FastifyInstance,
  metrics: () => Promise<Metric[]> | Metric[],
): void {
  server.get('/healthz', { config: { isPublic: true } }, () => ({ status: 'ok' }));
  server.get('/metrics', async (_request, reply) => {
    const registry = new Registry();
    for (const metric of [...(await metrics()), ...processMetrics()]) register(registry, metric);
    return reply.type(registry.contentType).send(await registry.metrics());
  });
}

/** One for each of `values`, also where there is nothing to count. */
export function zeros(label: string, values: readonly string[]): Sample[] {
  return values.map((value) => [{ [label]: value }, 0]);
}

function register(registry: Registry, { name, help, samples: given }: Metric): void {
  const samples: readonly Sample[] = typeof given === 'number' ? [[{}, given]] : given;
  // Without a label, a metric that has no samples would be given one of zero.
  const [[first] = [{ none: '' }]] = samples;
  const options = { name, help, labelNames: Object.keys(first), registers: [registry] };
  const metric: Counter | Gauge = name.endsWith('_total')
    ? new Counter(options)
    : new Gauge(options);
  const series = new Set<string>();
  for (const [labels, value] of samples) {
    const key = JSON.stringify(labels);
    if (series.size >= MAX_SERIES && !series.has(key)) continue;
    series.add(key);
    const texts = Object.entries(labels).map(([label, text]) => [label, printable(text)] as const);
    metric.inc(Object.fromEntries(texts), value);
  }
}

function processMetrics(): Metric[] {
  const { user, system } = process.cpuUsage();
  return [
    {
      name: 'process_cpu_seconds_total',
      help: 'User and system CPU time.',
      samples: (user + system) / 1e6,
    },
    {
      name: 'process_resident_memory_bytes',
      help: 'Resident memory.',
      samples: process.memoryUsage.rss(),
    },
    {
      name: 'process_start_time_seconds',
      help: 'When the process started, since 1970.',
      samples: Math.round(performance.timeOrigin / 1000),
    },
  ];
}
