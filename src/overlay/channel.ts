import type { Connection, Libp2p, Stream } from '@libp2p/interface';
import type { Endpoint } from '../hierarchy/outbox.ts';
import { codeOf, messageOf } from '../system/problem.ts';
import { framesOf, sendFrame } from './framed-stream.ts';
import { decodeEnvelope, deflated, type Envelope, EVERY_REQUEST } from './frames.ts';
import { dial, PROTOCOL } from './transport.ts';

const DIAL_MS = 3000;
/** A connection that was only used to ask a question is not kept for ever. */
const IDLE_MS = 60_000;

/** Why a channel that nothing was wrong with is closed. */
export class Idle extends Error {}

/** Is shown the peer's identity before a request goes to it, and throws if it must not. */
export type Vet = (identity: string) => void;

interface Awaited {
  resolve(reply: Envelope): void;
  reject(error: Error): void;
}

/** One connection to one peer, on which requests go out and their replies come back. */
export class Channel {
  private readonly stream: Promise<Stream>;
  private readonly awaited = new Map<number, Awaited>();
  private readonly idleTimer = setTimeout(() => this.close(new Idle('idle')), IDLE_MS).unref();
  private readonly closing = new AbortController();
  private peerInflates = false;
  private connection: Connection | undefined;
  private identity = '';
  private underWay = 0;
  private isRetired = false;

  constructor(
    node: Libp2p,
    endpoint: Endpoint,
    private readonly onClose: (reason: Error) => void,
  ) {
    this.stream = this.connect(node, endpoint);
    this.stream
      .then((stream) => this.read(stream))
      .catch((error: unknown) =>
        this.close(error instanceof Error ? error : new Error(String(error))),
      );
  }

  /** A time-out closes the channel: a new connection recovers sooner than TCP's back-off. */
  async exchange(id: number, frame: Uint8Array, timeoutMs: number, vet?: Vet): Promise<Envelope> {
    this.idleTimer.refresh();
    this.underWay++;
    let timer: NodeJS.Timeout | undefined;
    try {
      const stream = await this.stream;
      vet?.(this.identity);
      this.closing.signal.throwIfAborted();
      timer = setTimeout(() => this.close(new Error('no reply in time')), timeoutMs);
      return await new Promise<Envelope>((resolve, reject) => {
        this.awaited.set(id, { resolve, reject });
        sendFrame(stream, this.peerInflates ? deflated(frame) : frame);
      });
    } finally {
      clearTimeout(timer);
      this.awaited.delete(id);
      this.underWay--;
      if (this.isRetired) this.retire();
    }
  }

  /** Closes as soon as that costs no request its reply. */
  retire(): void {
    this.isRetired = true;
    if (this.underWay === 0) this.close(new Idle('retired'));
  }

  close(reason: Error): void {
    if (this.closing.signal.aborted) return;
    this.closing.abort(reason);
    clearTimeout(this.idleTimer);
    this.connection?.abort(reason);
    for (const awaited of this.awaited.values()) awaited.reject(reason);
    this.onClose(reason);
  }

  private async connect(node: Libp2p, { hosts, port }: Endpoint): Promise<Stream> {
    let failure: unknown = new Error('it has no address');
    for (const host of hosts) {
      const signal = AbortSignal.timeout(DIAL_MS);
      try {
        this.connection = await dial(node, host, port, signal);
        this.identity = this.connection.remotePeer.toString();
        this.closing.signal.throwIfAborted();
        return await this.connection.newStream(PROTOCOL, { signal });
      } catch (error) {
        this.connection?.abort(new Error('no stream'));
        this.closing.signal.throwIfAborted();
        failure = error;
      }
    }
    throw new Error(explain(failure));
  }

  private async read(stream: Stream): Promise<never> {
    for await (const frame of framesOf(stream)) {
      const reply = decodeEnvelope(frame);
      if (reply.id === EVERY_REQUEST) throw new Error(`it refused: ${reply.refusal ?? ''}`);
      this.peerInflates ||= reply.inflates ?? false;
      this.awaited.get(reply.id)?.resolve(reply);
    }
    throw new Error('it closed the connection');
  }
}

function explain(failure: unknown): string {
  const reasons: Record<string, string> = {
    ECONNREFUSED: 'nothing listens there',
    EHOSTUNREACH: 'the host is unreachable',
    ENETUNREACH: 'there is no route to it',
    ENOTFOUND: 'the name is unknown',
    EAI_AGAIN: 'the name cannot be resolved',
  };
  return (
    reasons[codeOf(failure) ?? ''] ??
    `no handshake (${messageOf(failure)}); check that it is reachable and has the same key`
  );
}
