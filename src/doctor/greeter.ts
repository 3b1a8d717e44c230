import '../overlay/polyfill.ts';
import { generateKeyPair } from '@libp2p/crypto/keys';
import type { Endpoint } from '../hierarchy/outbox.ts';
import type { NetworkKey } from '../overlay/network-key.ts';
import { Overlay } from '../overlay/overlay.ts';
import { messageOf } from '../system/problem.ts';
import { logInto } from './notes.ts';

/** Who holds our key at an address. */
export type Greeting =
  /** Our clock is `aheadMs` ahead of its own, give or take `doubtMs`. */
  | { from: 'station'; identity: string; version: string; aheadMs: number; doubtMs: number }
  /** One from before stations could be greeted. */
  | { from: 'older hpmm' }
  | { from: 'agent'; name: string }
  | { from: 'refuser'; reason: string }
  | { from: 'nobody' };

/** Greets over the overlay, under an identity that is used once, so nothing is registered. */
export class Greeter {
  private constructor(private readonly overlay: Overlay) {}

  static async start(key: NetworkKey): Promise<Greeter> {
    const overlay = await Overlay.create({
      name: 'doctor',
      key,
      identity: await generateKeyPair('Ed25519'),
      listen: { host: '127.0.0.1', port: 0 },
      log: logInto([]),
    });
    await overlay.start({ answer: () => undefined });
    return new Greeter(overlay);
  }

  async greet(to: Endpoint): Promise<Greeting> {
    try {
      // The first round trip includes the handshake, and would say little of the clock.
      let identity = '';
      await this.overlay.request(to, { type: 'greet' }, (shown) => void (identity = shown));
      const sentMs = Date.now();
      const { version, wallMs } = await this.overlay.request(to, { type: 'greet' });
      const doubtMs = (Date.now() - sentMs) / 2;
      return { from: 'station', identity, version, aheadMs: sentMs + doubtMs - wallMs, doubtMs };
    } catch (error) {
      return refuserOf(messageOf(error));
    }
  }

  stop(): Promise<void> {
    return this.overlay.stop();
  }
}

function refuserOf(failure: string): Greeting {
  const reason = /^it refused: (.*)/s.exec(failure)?.[1];
  if (reason === undefined) return { from: 'nobody' };
  const name = /^(\S+) takes no /.exec(reason)?.[1];
  if (name !== undefined) return { from: 'agent', name };
  return reason.startsWith('type: ') ? { from: 'older hpmm' } : { from: 'refuser', reason };
}
