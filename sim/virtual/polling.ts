/** The real poller, as the station of a virtual network. */
import { createPrivateKey, createPublicKey, sign } from 'node:crypto';
import type { Signer } from '../../src/hierarchy/poll-notice.ts';
import { Poller } from '../../src/station/polling/poller.ts';
import type { VirtualNetwork } from './network.ts';

/** What comes before an Ed25519 seed in PKCS #8 (RFC 8410, section 7). */
const PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');

export function signerOf(seed: number): Signer {
  const der = Buffer.concat([PKCS8_PREFIX, Buffer.alloc(32, seed)]);
  const secret = createPrivateKey({ key: der, format: 'der', type: 'pkcs8' });
  const { x = '' } = createPublicKey(secret).export({ format: 'jwk' });
  return { key: Buffer.from(x, 'base64url'), sign: (bytes) => sign(null, bytes, secret) };
}

export const STATION_SIGNER = signerOf(1);

export function pollerOn(network: VirtualNetwork): Poller {
  const { directory, station, timeline, unicast } = network;
  if (!directory) throw new Error('the station is down; give it a directory');
  const clock = { now: () => timeline.nowMs };
  return (station.poller = new Poller({
    directory,
    signer: STATION_SIGNER,
    clock,
    wallClock: clock,
    carry: ({ agent, request, settle }) =>
      unicast.requestOfStation(network.host(agent), request, (reply) => settle(reply, clock.now())),
    after: (ms, act) => timeline.after(ms, act),
  }));
}
