import type { Reply, Request } from '../../src/hierarchy/messages.ts';
import type { Incident, Report } from '../../src/report/incident.ts';
import { timelineOf } from '../../src/report/merge.ts';
import { Directory } from '../../src/station/directory.ts';
import type { Poller } from '../../src/station/polling/poller.ts';
import type { Timeline } from './timeline.ts';

/** The real directory, and the reports that have reached it. */
export class Station {
  /** None while the station is down. */
  directory: Directory | undefined = new Directory();
  poller: Poller | undefined;
  /** Sees each request that arrives, once it has been taken in. */
  onReceive: ((from: string, request: Request) => void) | undefined;
  /** They outlast a restart, as on a disk. */
  private readonly reports: Report[] = [];

  constructor(private readonly timeline: Timeline) {}

  answer(from: string, seenAt: string, request: Request): Reply | undefined {
    if (!this.directory) return undefined;
    const reply = this.take(this.directory, from, seenAt, request);
    this.onReceive?.(from, request);
    return reply;
  }

  /** Newest first. */
  incidents(): Incident[] {
    return timelineOf(this.reports);
  }

  private take(
    directory: Directory,
    from: string,
    seenAt: string,
    request: Request,
  ): Reply | undefined {
    const { nowMs } = this.timeline;
    if (request.type === 'status') return directory.register(request, seenAt, nowMs);
    if (request.type === 'lookup') return directory.lookUp(from, request, nowMs);
    if (request.type === 'poll-answer') {
      this.poller?.hear(from, request);
      return {};
    }
    if (request.type !== 'reports') return undefined;
    for (const report of request.reports) directory.note(report);
    this.reports.push(...request.reports);
    return {};
  }
}
