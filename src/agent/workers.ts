import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { type Capture, POLL_MS } from '../capture/capture.ts';
import type { NetworkInterface } from '../capture/interfaces.ts';
import type { SocketHandle } from '../capture/packet-socket.ts';
import { openSockets } from '../capture/ring-capture.ts';
import type { Opener } from '../capture/tapping.ts';
import type { Bulletin, Query } from '../detect/bulletin.ts';
import { LEDGER_MEGABYTES, MAX_FLOWS } from '../detect/limits.ts';
import type { Observer, ObserverSettings } from '../detect/observer.ts';
import { Replicas } from '../detect/replicas.ts';
import type { Clock } from '../system/clock.ts';

/** A bulletin costs time for each flow in it, so with many flows they come less often. */
const QUERY_MS = { soonest: 80, aFlow: 0.2 };

export type WorkerSettings = Pick<
  ObserverSettings,
  'watchesLinkLocal' | 'rules' | 'maxFlows' | 'ledgerMegabytes'
>;

/** For the interface of that name. A socket that is handed over is the thread's to close. */
export type Order = { name: string } & (
  | { type: 'open'; on: NetworkInterface; socket: SocketHandle; wallOffsetMs: number }
  | { type: 'query'; query: Query; wallOffsetMs: number }
  | { type: 'close' }
);

export interface WorkerAnswer {
  name: string;
  bulletin: Bulletin;
  malformed: number;
  failure: string | undefined;
}

/** One thread's part of one interface. It outlasts a capture, as the thread's counts do. */
interface Share {
  thread: Worker;
  replicas: Replicas;
  /** Who waits for its answer, if anyone does. */
  onAnswer: ((answer: WorkerAnswer) => void) | undefined;
}

/** Threads among which the kernel shares the flows of each interface. An error in one ends the agent. */
export class Workers {
  private readonly threads: Worker[];
  private readonly shares = new Map<string, Share[]>();
  /** The capture that has each interface now. */
  private readonly captures = new Map<string, Capture>();

  constructor(
    count: number,
    private readonly observer: Observer,
  ) {
    const {
      watchesLinkLocal,
      rules,
      maxFlows = MAX_FLOWS,
      ledgerMegabytes = LEDGER_MEGABYTES,
    } = observer.settings;
    const workerData: WorkerSettings = {
      watchesLinkLocal,
      rules,
      maxFlows: Math.ceil(maxFlows / count),
      ledgerMegabytes: ledgerMegabytes / count,
    };
    this.threads = Array.from({ length: count }, (_, index) =>
      new Worker(new URL('worker.js', import.meta.url), { workerData }).on(
        'message',
        (answer: WorkerAnswer) => this.shares.get(answer.name)?.[index]?.onAnswer?.(answer),
      ),
    );
  }

  readonly open: Opener = (on, sink, clock, options) => {
    const { name } = on;
    const shares = this.sharesOf(name, clock);
    const sockets = openSockets(on, options, shares.length);
    this.captures.get(name)?.close();
    sockets.forEach(({ handle: socket }, index) => {
      const order: Order = { type: 'open', name, on, socket, wallOffsetMs: clock.wallOffsetMs };
      shares[index]?.thread.postMessage(order);
    });
    sink.blindUntil(clock.now());
    const capture = new SharedCapture(name, shares, this.observer, clock, () => {
      for (const socket of sockets) socket.shut();
      for (const { thread } of shares) thread.postMessage({ type: 'close', name } satisfies Order);
    });
    this.captures.set(name, capture);
    return capture;
  };

  async stop(): Promise<void> {
    await Promise.all(this.threads.map((thread) => thread.terminate()));
  }

  private sharesOf(name: string, clock: Clock): Share[] {
    const tapped = this.observer.tap(name, clock.now());
    const shares =
      this.shares.get(name) ??
      this.threads.map((thread) => ({
        thread,
        replicas: new Replicas(tapped, this.observer),
        onAnswer: undefined,
      }));
    this.shares.set(name, shares);
    return shares;
  }
}

/** Asks each thread for a bulletin, and takes the interface to be seen as far as all of them have seen it. */
class SharedCapture implements Capture {
  readonly started: Promise<void>;
  readonly restMs = POLL_MS;
  failure: string | undefined;
  private malformed = 0;
  private queryAtMs = 0;
  private isClosed = false;

  constructor(
    private readonly name: string,
    private readonly shares: readonly Share[],
    private readonly observer: Observer,
    private readonly clock: Clock,
    private readonly onClose: () => void,
  ) {
    this.poll();
    this.started = Promise.all(shares.map(({ thread }) => once(thread, 'message'))).then(
      () => undefined,
    );
  }

  poll(): number {
    const { malformed, shares, clock } = this;
    this.malformed = 0;
    if (clock.now() < this.queryAtMs) return malformed;
    const flows = shares.reduce((sum, { replicas }) => sum + replicas.size, 0);
    this.queryAtMs = clock.now() + Math.max(QUERY_MS.soonest, flows * QUERY_MS.aFlow);
    for (const share of shares) if (!share.onAnswer) this.ask(share);
    return malformed;
  }

  close(): void {
    if (!this.isClosed) this.onClose();
    this.isClosed = true;
  }

  private ask(share: Share): void {
    const { name, clock, shares } = this;
    const order: Order = {
      type: 'query',
      name,
      query: share.replicas.query(),
      wallOffsetMs: clock.wallOffsetMs,
    };
    share.thread.postMessage(order);
    share.onAnswer = ({ bulletin, malformed, failure }) => {
      share.onAnswer = undefined;
      share.replicas.take(bulletin, clock.now());
      this.malformed += malformed;
      this.failure ??= failure;
      const horizonMs = Math.min(...shares.map(({ replicas }) => replicas.horizonMs));
      this.observer.tap(name, clock.now()).caughtUp(horizonMs);
    };
  }
}
