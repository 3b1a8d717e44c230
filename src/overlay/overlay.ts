import './polyfill.ts';
import type { Connection, Libp2p, PrivateKey, Stream } from '@libp2p/interface';
import type { Reply, ReplyTo, Request, RequestOf, RequestType } from '../hierarchy/messages.ts';
import { type Endpoint, labelOf } from '../hierarchy/outbox.ts';
import { DropCounter } from '../system/drop-counter.ts';
import type { ListenAddress } from '../system/listen-address.ts';
import type { Log } from '../system/log.ts';
import { messageOf } from '../system/problem.ts';
import { Channel, Idle } from './channel.ts';
import { framesOf, sendFrame } from './framed-stream.ts';
import * as frames from './frames.ts';
import type { NetworkKey } from './network-key.ts';
import { createTransport, PROTOCOL, remoteHostOf } from './transport.ts';

/** How long each kind of request waits for its reply. A station may be waiting for its disk. */
const TIMEOUT_MS: Record<RequestType, number> = {
  ask: 2000,
  'keep-alive': 2000,
  read: 2000,
  greet: 2000,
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
  log: Log;
}

export interface Sender {
  name: string;
  host: string;
}

export interface OverlayHandlers {
  /** The reply acknowledges the request, so give it only when the request is safe. None refuses it. */
  answer(from: Sender, request: Request): Reply | undefined | Promise<Reply | undefined>;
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
    private readonly options: OverlayOptions,
  ) {
    this.malformed = new DropCounter('malformed messages', options.log);
  }

  static async create(options: OverlayOptions): Promise<Overlay> {
    const { node, port } = await createTransport(options.key, options.identity, options.listen);
    return new Overlay(node, port, options);
  }

  get peerId(): string {
    return this.node.peerId.toString();
  }

  async start(handlers: OverlayHandlers): Promise<void> {
    this.handlers = handlers;
    await this.node.handle(PROTOCOL, (stream, connection) => this.serve(stream, connection));
    await this.node.start();
  }

  /** Rejects, with the reason, unless the peer's application has acknowledged the request. */
  async request<T extends RequestType>(
    to: Endpoint,
    request: RequestOf<T> & { type: T },
  ): Promise<ReplyTo<T>> {
    const id = ++this.lastId;
    const frame = frames.encodeRequest(id, this.options.name, request);
    const envelope = await this.channelTo(to).exchange(id, frame, TIMEOUT_MS[request.type]);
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
    for (const channel of this.channels.values()) channel.close(new Error('stopping'));
    for (const connection of this.node.getConnections()) connection.abort(new Error('stopping'));
    await this.node.stop();
  }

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

  /** One request at a time, so a peer that sends faster than we answer is slowed or cut off. */
  private async serve(stream: Stream, connection: Connection): Promise<void> {
    const host = remoteHostOf(connection);
    try {
      for await (const frame of framesOf(stream)) {
        const reply = await this.replyTo(frame, host);
        if (reply) sendFrame(stream, reply);
        if (stream.writableNeedsDrain) await stream.onDrain();
      }
    } catch (error) {
      const isOversized = error instanceof Error && error.name.startsWith('InvalidDataLength');
      if (isOversized) this.malformed.count(`from ${host} (it is too long)`);
      else this.options.log.debug(`connection from ${host} ended: ${messageOf(error)}`);
    }
    connection.abort(new Error('the stream has ended'));
  }

  private async replyTo(frame: Uint8Array, host: string): Promise<Uint8Array | undefined> {
    let id: number | undefined;
    try {
      const envelope = frames.decodeEnvelope(frame);
      id = envelope.id;
      const { from: name, request } = frames.requestIn(envelope);
      const reply = await this.handlers?.answer({ name, host }, request);
      const answer = reply && frames.encodeReply(id, reply);
      if (answer) return envelope.inflates ? frames.deflated(answer) : answer;
      return frames.encodeRefusal(
        id,
        `${this.options.name} takes no ${request.type}; check the address and port`,
      );
    } catch (error) {
      const reason = messageOf(error);
      if (error instanceof frames.MalformedMessage)
        this.malformed.count(`from ${host} (${reason})`);
      else this.options.log.error(`cannot answer ${host}: ${reason}`);
      return id === undefined ? undefined : frames.encodeRefusal(id, reason);
    }
  }
}
