import './polyfill.ts';
import type { Libp2p, PrivateKey } from '@libp2p/interface';
import type { ReplyTo, RequestOf, RequestType } from '../hierarchy/messages.ts';
import { type Endpoint, labelOf } from '../hierarchy/outbox.ts';
import { DropCounter } from '../system/drop-counter.ts';
import type { ListenAddress } from '../system/listen-address.ts';
import type { Log } from '../system/log.ts';
import { messageOf } from '../system/problem.ts';
import { Troubles } from '../system/troubles.ts';
import { Channel, Idle, type Vet } from './channel.ts';
import * as frames from './frames.ts';
import type { NetworkKey } from './network-key.ts';
import { type Answer, Reception } from './reception.ts';
import { createTransport, PROTOCOL } from './transport.ts';

export type { Sender } from './sender.ts';

/** Far more children than any agent has. */
const MAX_PEERS = 4096;

/** How long a request waits for its reply. */
const USUAL_TIMEOUT_MS = 2000;
/** A station may be waiting for its disk. */
const TIMEOUT_MS: Partial<Record<RequestType, number>> = {
  'loss-reports': 5000,
  'poll-answer': 10_000,
  status: 10_000,
  lookup: 10_000,
  reports: 10_000,
};

export interface OverlayOptions {
  /** Sent with every request. */
  name: string;
  key: NetworkKey;
  identity: PrivateKey;
  listen: ListenAddress;
  /** How many may be connected to this one. */
  maxPeers?: number;
  troubles?: Troubles;
  log: Log;
}

export interface OverlayHandlers {
  /** The reply acknowledges the request, so give it only when the request is safe. None refuses it. */
  answer: Answer;
  disconnected?(from: Endpoint): void;
}

/** Requests and their replies, between processes that share a network key. */
export class Overlay {
  readonly malformed: DropCounter;
  private readonly channels = new Map<string, Channel>();
  private handlers: OverlayHandlers | undefined;
  private lastId = 0;

  private constructor(
    private readonly node: Libp2p,
    readonly port: number,
    private readonly options: Required<OverlayOptions>,
  ) {
    this.malformed = new DropCounter('malformed messages', options.log);
  }

  static async create(options: OverlayOptions): Promise<Overlay> {
    const { maxPeers = MAX_PEERS, troubles = new Troubles(options.log) } = options;
    const { node, port } = await createTransport(options.key, options.identity, options.listen, {
      maxPeers,
      onStranger: (host) =>
        troubles.raise('another-key', `${host} has connected with another key, or is not hpmm.`),
    });
    return new Overlay(node, port, { ...options, maxPeers, troubles });
  }

  get peerId(): string {
    return this.node.peerId.toString();
  }

  async start(handlers: OverlayHandlers): Promise<void> {
    this.handlers = handlers;
    const reception = new Reception({ ...this.options, malformed: this.malformed }, (...asked) =>
      this.handlers?.answer(...asked),
    );
    await this.node.handle(PROTOCOL, (stream, connection) => reception.serve(stream, connection), {
      maxInboundStreams: 1,
    });
    this.options.key.on('change', this.redial);
    await this.node.start();
  }

  /** Rejects, with the reason, unless the peer's application has acknowledged the request. */
  async request<T extends RequestType>(
    to: Endpoint,
    request: RequestOf<T> & { type: T },
    vet?: Vet,
  ): Promise<ReplyTo<T>> {
    const id = ++this.lastId;
    const frame = frames.encodeRequest(id, this.options.name, request);
    const timeoutMs = TIMEOUT_MS[request.type] ?? USUAL_TIMEOUT_MS;
    const envelope = await this.channelTo(to).exchange(id, frame, timeoutMs, vet);
    if (envelope.refusal !== undefined) throw new Error(`it refused: ${envelope.refusal}`);
    try {
      return frames.replyIn<T>(envelope, request.type);
    } catch (error) {
      this.malformed.count(`from ${labelOf(to)} (${messageOf(error)})`);
      throw error;
    }
  }

  async stop(): Promise<void> {
    this.handlers = undefined;
    this.options.key.off('change', this.redial);
    for (const channel of this.channels.values()) channel.close(new Error('stopping'));
    for (const connection of this.node.getConnections()) connection.abort(new Error('stopping'));
    await this.node.stop();
  }

  /** So that no connection is left under a key by the time that it is retired. */
  private readonly redial = (): void => {
    for (const channel of this.channels.values()) channel.retire();
  };

  private channelTo(to: Endpoint): Channel {
    if (!this.handlers) throw new Error('the overlay is not running');
    const label = labelOf(to);
    const channel =
      this.channels.get(label) ??
      new Channel(this.node, to, (reason) => {
        if (reason instanceof frames.MalformedMessage) {
          this.malformed.count(`from ${label} (${reason.message})`);
        }
        this.channels.delete(label);
        if (!(reason instanceof Idle)) this.handlers?.disconnected?.(to);
      });
    this.channels.set(label, channel);
    return channel;
  }
}
