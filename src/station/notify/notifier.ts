import type { Metric, Sample } from '../../http/metrics.ts';
import type { Log } from '../../system/log.ts';
import type { StationStore } from '../store.ts';
import { Dispatcher } from './dispatcher.ts';
import type { Receiver } from './receiver.ts';

/** All of a station's receivers. */
export class Notifier {
  private constructor(private readonly dispatchers: readonly Dispatcher[]) {}

  /** `dashboard` is where links lead. */
  static async start(
    receivers: readonly Receiver[],
    store: StationStore,
    dashboard: URL | undefined,
    log: Log,
  ): Promise<Notifier> {
    const pageOf = (id: string): string | null =>
      dashboard ? new URL(`#/incidents/${id}`, dashboard).href : null;
    const distinct = new Map(receivers.map((receiver) => [receiver.identity, receiver]));
    const labels = new Map<string, number>();
    const starting = [...distinct.values()].map((receiver) => {
      // Two paths on one host would otherwise be one in logs and metrics.
      const count = (labels.get(receiver.label) ?? 0) + 1;
      labels.set(receiver.label, count);
      const label = count > 1 ? `${receiver.label} #${count}` : receiver.label;
      return Dispatcher.start({ ...receiver, label }, store, pageOf, log);
    });
    return new Notifier(await Promise.all(starting));
  }

  async stop(): Promise<void> {
    await Promise.all(this.dispatchers.map((dispatcher) => dispatcher.stop()));
  }

  metrics(): Metric[] {
    const each = (value: (dispatcher: Dispatcher) => number): Sample[] =>
      this.dispatchers.map((dispatcher) => [
        { receiver: dispatcher.receiver.label },
        value(dispatcher),
      ]);
    return [
      {
        name: 'hpmm_notifications_pending',
        help: 'Notices that wait for a receiver.',
        samples: each(({ pending }) => pending),
      },
      {
        name: 'hpmm_notifications_sent_total',
        help: 'Notices that it has had.',
        samples: each(({ counts }) => counts.sent),
      },
      {
        name: 'hpmm_notification_failures_total',
        help: 'Attempts that failed, and were made again.',
        samples: each(({ counts }) => counts.failed),
      },
      {
        name: 'hpmm_notifications_dropped_total',
        help: 'Notices that it rejected, or that the queue had no room for.',
        samples: each(({ counts }) => counts.dropped),
      },
    ];
  }
}
