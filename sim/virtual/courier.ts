import type { AgentCore } from '../../src/agent/core.ts';
import { PACE_MS, RETRY_MS } from '../../src/agent/courier.ts';
import { MAX_REPORTS } from '../../src/hierarchy/limits.ts';
import type { Endpoint, Exchange } from '../../src/hierarchy/outbox.ts';
import type { Host } from './host.ts';
import type { Timeline } from './timeline.ts';

/** Delivers a host's journal to the station: in order, and again until it is acknowledged. */
export class Courier {
  private delivered = 0;
  /** How many of the journal's reports have had to wait. */
  private backlog = 0;
  /** The run of the agent that is sending, or pausing between batches. */
  private busy: AgentCore | undefined;

  constructor(
    private readonly host: Host,
    private readonly station: Endpoint,
    private readonly timeline: Timeline,
    private readonly carry: (exchange: Exchange) => void,
  ) {}

  /** The journal may have grown. */
  wake(): void {
    const { core, journal } = this.host;
    if (this.busy === core || this.delivered === journal.length) return;
    this.busy = core;
    const reports = journal.slice(this.delivered, this.delivered + MAX_REPORTS);
    this.carry({
      to: this.station,
      request: { type: 'reports', reports, isReplay: this.delivered < this.backlog },
      settle: (reply) => {
        if (reply) this.delivered += reports.length;
        else this.backlog = journal.length;
        this.timeline.after(reply ? PACE_MS : RETRY_MS, () => {
          this.host.wake(core, 'timer', () => {
            this.busy = undefined;
            this.wake();
          });
        });
      },
    });
  }
}
