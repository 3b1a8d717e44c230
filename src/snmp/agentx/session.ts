/** One connection to the master agent, from its opening to its end. */
import { connect, type Socket } from 'node:net';
import { codeOf, messageOf } from '../../system/problem.ts';
import type { MasterAddress } from './address.ts';
import {
  encode,
  ERRORS,
  type Ids,
  type Incoming,
  type Outgoing,
  PduStream,
  type Request,
  type Response,
} from './pdus.ts';

/** How long either side waits for the other. snmpd's own second is too short for a busy agent. */
const TIMEOUT_S = 5;

const FAILURES: Partial<Record<string, string>> = {
  ENOENT: 'there is no such socket',
  ECONNREFUSED: 'nothing listens there',
  EACCES: 'this user may not open the socket or its folder',
  ECONNRESET: 'it has closed the connection',
  EPIPE: 'it has closed the connection',
};

export class Session {
  /** Resolves with the reason. */
  readonly ended: Promise<string>;
  private readonly socket: Socket;
  private readonly stream = new PduStream();
  private readonly awaited = new Map<number, (error: number | undefined) => void>();
  private reason: string | undefined;
  private id = 0;
  private packets = 0;

  constructor(
    address: MasterAddress,
    private readonly answer: (request: Request & Ids) => Response | undefined,
  ) {
    this.socket = connect({ ...address, noDelay: true })
      .on('data', (chunk) => this.read(chunk))
      .on('error', (error) => this.end(FAILURES[codeOf(error) ?? ''] ?? messageOf(error)));
    this.ended = new Promise((resolve) => {
      this.socket.on('close', () => {
        for (const settle of this.awaited.values()) settle(undefined);
        resolve(this.reason ?? 'it has closed the connection');
      });
    });
  }

  /** If not, the session ends. */
  async open(description: string): Promise<boolean> {
    const error = await this.ask({ type: 'open', description, timeoutS: TIMEOUT_S });
    if (error) this.end(`it refuses a session, with AgentX error ${error}`);
    return error === ERRORS.noError;
  }

  /** Resolves with the master's error status, or with nothing if the session ends first. */
  ask(pdu: Outgoing): Promise<number | undefined> {
    if (this.socket.destroyed) return Promise.resolve(undefined);
    const packet = (this.packets = (this.packets + 1) >>> 0);
    this.socket.write(encode(pdu, { session: this.id, transaction: 0, packet }));
    const timer = setTimeout(
      () => this.end(`it has not answered in ${TIMEOUT_S} s`),
      TIMEOUT_S * 1000,
    );
    return new Promise((resolve) => {
      this.awaited.set(packet, (error) => {
        clearTimeout(timer);
        this.awaited.delete(packet);
        resolve(error);
      });
    });
  }

  /** Says goodbye, and waits for no answer. */
  close(): Promise<string> {
    void this.ask({ type: 'close' });
    this.end('it was closed');
    return this.ended;
  }

  end(reason: string): void {
    this.reason ??= reason;
    this.socket.destroy();
  }

  private read(chunk: Buffer): void {
    const pdus = this.stream.take(chunk);
    if (!pdus) this.end('what listens there does not speak AgentX');
    for (const pdu of pdus ?? []) if (!this.socket.destroyed) this.receive(pdu);
  }

  private receive(pdu: Incoming): void {
    if (pdu.type === 'close') {
      this.end('it has closed the session');
    } else if (pdu.type === 'response') {
      this.id ||= pdu.session;
      this.awaited.get(pdu.packet)?.(pdu.error);
    } else {
      this.respond(pdu);
    }
  }

  private respond(pdu: Request & Ids): void {
    const response = this.answer(pdu);
    // Requests wait while the master is not reading, so that answers cannot pile up.
    if (response && !this.socket.write(encode(response, pdu)) && !this.socket.isPaused())
      this.socket.pause().once('drain', () => this.socket.resume());
  }
}
