import type { Connection, Stream } from '@libp2p/interface';
import type { Reply, Request } from '../hierarchy/messages.ts';
import type { DropCounter } from '../system/drop-counter.ts';
import type { Log } from '../system/log.ts';
import { messageOf } from '../system/problem.ts';
import type { Troubles } from '../system/troubles.ts';
import { Allowances } from './allowances.ts';
import { framesOf, sendFrame } from './framed-stream.ts';
import * as frames from './frames.ts';
import { Rebuff, type Sender } from './sender.ts';
import { remoteHostOf } from './transport.ts';

/** A peer that is turned away has this long to read why. */
const FAREWELL_MS = 1000;

export type Answer = (
  from: Sender,
  request: Request,
) => Reply | undefined | Promise<Reply | undefined>;

export interface ReceptionOptions {
  name: string;
  maxPeers: number;
  malformed: DropCounter;
  troubles: Troubles;
  log: Log;
}

/** Takes the requests of the peers that have dialled this process, within their limits. */
export class Reception {
  private readonly allowances: Allowances;

  constructor(
    private readonly options: ReceptionOptions,
    private readonly answer: Answer,
  ) {
    this.allowances = new Allowances(options.maxPeers);
  }

  async serve(stream: Stream, connection: Connection): Promise<void> {
    const peer = { host: remoteHostOf(connection), identity: connection.remotePeer.toString() };
    const noRoom = this.allowances.connect(peer.identity, connection, performance.now());
    if (noRoom) this.noteLimit(peer.host, noRoom);
    const refusal = noRoom ?? (await this.converse(stream, peer));
    this.allowances.disconnect(peer.identity, connection);
    const hangUp = (): void => connection.abort(new Error('the stream has ended'));
    if (refusal !== undefined && stream.writeStatus === 'writable') {
      sendFrame(stream, frames.encodeRefusal(frames.EVERY_REQUEST, refusal));
      setTimeout(hangUp, FAREWELL_MS).unref();
    } else hangUp();
  }

  /**
   * One request at a time, so a peer that sends faster than we answer is slowed or cut off. Resolves
   * with what the peer is to be told at the end, if anything.
   */
  private async converse(stream: Stream, peer: Omit<Sender, 'name'>): Promise<string | undefined> {
    try {
      for await (const frame of framesOf(stream)) {
        const reply = await this.replyTo(frame, peer);
        if (reply) sendFrame(stream, reply);
        if (stream.writableNeedsDrain) await stream.onDrain();
      }
    } catch (error) {
      if (error instanceof Error && error.name.startsWith('InvalidDataLength')) {
        this.options.malformed.count(`from ${peer.host} (it is too long)`);
        const reason = `the limit for a message is ${frames.MAX_FRAME_BYTES} bytes`;
        this.noteLimit(peer.host, reason);
        return reason;
      }
      this.options.log.debug(`connection from ${peer.host} ended: ${messageOf(error)}`);
    }
    return undefined;
  }

  private async replyTo(
    frame: Uint8Array,
    peer: Omit<Sender, 'name'>,
  ): Promise<Uint8Array | undefined> {
    const { malformed, log } = this.options;
    let id: number | undefined;
    try {
      const envelope = frames.decodeEnvelope(frame);
      id = envelope.id;
      const excess = this.allowances.spend(peer.identity, performance.now());
      if (excess) {
        this.noteLimit(peer.host, excess);
        throw new Rebuff(excess);
      }
      const { from: name, request } = frames.requestIn(envelope);
      const reply = await this.answer({ name, ...peer }, request);
      if (!reply)
        throw new Rebuff(
          `${this.options.name} takes no ${request.type}; check the address and port`,
        );
      const answer = frames.encodeReply(id, reply);
      return envelope.inflates ? frames.deflated(answer) : answer;
    } catch (error) {
      const reason = messageOf(error);
      if (error instanceof frames.MalformedMessage)
        malformed.count(`from ${peer.host} (${reason})`);
      else if (!(error instanceof Rebuff)) log.error(`cannot answer ${peer.host}: ${reason}`);
      return id === undefined ? undefined : frames.encodeRefusal(id, reason);
    }
  }

  private noteLimit(host: string, reason: string): void {
    this.options.troubles.raise('limit-reached', `${host} is refused: ${reason}.`);
  }
}
