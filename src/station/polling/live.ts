/** A poller on the overlay and the real clock. */
import type { PrivateKey } from '@libp2p/interface';
import type { Clock } from '../../system/clock.ts';
import type { Ask } from '../ask.ts';
import type { Directory } from '../directory.ts';
import { Poller } from './poller.ts';

export function livePoller(
  directory: Directory,
  identity: PrivateKey,
  clock: Pick<Clock, 'now'>,
  ask: Ask,
): Poller {
  return new Poller({
    directory,
    // Under Node.js, Ed25519 signs at once.
    signer: { key: identity.publicKey.raw, sign: (bytes) => identity.sign(bytes) as Uint8Array },
    clock,
    wallClock: Date,
    carry: ({ agent, request, settle }) =>
      void ask(agent, request)
        .catch(() => undefined)
        .then((reply) => settle(reply, clock.now())),
    after: (ms, act) => setTimeout(act, ms).unref(),
  });
}
