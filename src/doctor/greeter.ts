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
  | { from: 'station'; version: string; aheadMs: number; doubtMs: number }
  /** One from before stations could be greeted. */
  | { from: 'older hpmm' }
  | { from: 'agent'; name: string }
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
      await this.overlay.request(to, { type: 'greet' });
      const sentMs = Date.now();
      const { version, wallMs } = await this.overlay.request(to, { type: 'greet' });
      const doubtMs = (Date.now() - sentMs) / 2;
      return { from: 'station', version, aheadMs: sentMs + doubtMs - wallMs, doubtMs };
    } catch (error) {
      const [isRefusal, name] = /^it refused: (?:(\S+) takes no )?/.exec(messageOf(error)) ?? [];
      if (name !== undefined) return { from: 'agent', name };
      return { from: isRefusal ? 'older hpmm' : 'nobody' };
    }
  }

  stop(): Promise<void> {
    return this.overlay.stop();
  }
}
