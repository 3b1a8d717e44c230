/** A thread that reads its share of each interface, and tells the agent of it when asked. */
import { parentPort, workerData } from 'node:worker_threads';
import { POLL_MS } from '../capture/capture.ts';
import { PacketSocket } from '../capture/packet-socket.ts';
import { RingCapture } from '../capture/ring-capture.ts';
import { Correspondent } from '../detect/correspondent.ts';
import { Alarm } from '../system/alarm.ts';
import { Clock } from '../system/clock.ts';
import type { Order, WorkerAnswer, WorkerSettings } from './workers.ts';

interface Share {
  correspondent: Correspondent;
  capture: RingCapture | undefined;
  malformed: number;
}

const settings = workerData as WorkerSettings;
const clock = new Clock();
const shares = new Map<string, Share>();
const alarm = new Alarm(poll);

function poll(): void {
  let restMs = 2 * POLL_MS;
  for (const share of shares.values()) {
    const { capture } = share;
    if (!capture || capture.failure !== undefined) continue;
    share.malformed += capture.poll();
    if (capture.restMs < POLL_MS) restMs = Math.min(restMs, capture.restMs);
  }
  // The agent's queries come often enough, unless a ring fills fast or the agent is held up.
  alarm.set(restMs);
}

function obey(order: Order): void {
  const { name } = order;
  const share = shares.get(name) ?? {
    correspondent: new Correspondent(name, settings, clock.now()),
    capture: undefined,
    malformed: 0,
  };
  shares.set(name, share);
  if (order.type === 'query') {
    clock.wallOffsetMs = order.wallOffsetMs;
    poll();
    const { correspondent, capture, malformed } = share;
    const bulletin = correspondent.answer(order.query);
    parentPort?.postMessage({
      name,
      bulletin,
      malformed,
      failure: capture?.failure,
    } satisfies WorkerAnswer);
    share.malformed = 0;
    return;
  }
  share.capture?.close();
  share.capture = undefined;
  if (order.type === 'open') {
    const { on, socket, wallOffsetMs } = order;
    clock.wallOffsetMs = wallOffsetMs;
    share.capture = new RingCapture(
      on,
      share.correspondent.tapped,
      clock,
      new PacketSocket(socket),
    );
  }
}

parentPort?.on('message', obey);
