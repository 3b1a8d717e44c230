import { Job } from './job.ts';
import type { Notice, Order } from './warden-protocol.ts';

const KILLED = 137;

/** The processes that a warden runs for us. */
export abstract class Jobs {
  private readonly jobs = new Map<number, Job>();
  protected lastId = 0;

  protected abstract get isOpen(): boolean;

  spawn(command: string[], input = ''): Job {
    return this.begin(command.join(' '), { type: 'spawn', id: ++this.lastId, command, input });
  }

  /** The body of an HTTP answer, as asked for from inside. */
  get(url: string): Promise<string> {
    return this.begin(`GET ${url}`, { type: 'get', id: ++this.lastId, url }).result();
  }

  abstract close(): Promise<void>;

  protected abstract send(order: Order): void;

  protected receive(notice: Notice): void {
    if (notice.type === 'ready') return;
    this.jobs.get(notice.id)?.note(notice);
    if (notice.type === 'exit') this.jobs.delete(notice.id);
  }

  /** For when the warden has gone. */
  protected endAll(): void {
    for (const id of this.jobs.keys()) this.receive({ type: 'exit', id, status: KILLED });
  }

  protected begin(title: string, order: Order): Job {
    if (!this.isOpen) throw new Error(`cannot run ${title}: the lab is closed`);
    const { id } = order;
    const job = new Job(title, (signal) => this.send({ type: 'kill', id, signal }));
    this.jobs.set(id, job);
    this.send(order);
    return job;
  }
}
