/** Keeps a session with the master agent, whenever that starts or restarts. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Log } from '../../system/log.ts';
import type { Troubles } from '../../system/troubles.ts';
import type { Oid } from '../oid.ts';
import type { Binding } from '../values.ts';
import { formatMaster, type MasterAddress } from './address.ts';
import { ERRORS } from './pdus.ts';
import type { Responder } from './responder.ts';
import { Session } from './session.ts';

/** snmpd logs each registration that it refuses, so those are tried less often. */
const RETRY_MS = { usual: 1000, refused: 15_000 };
/** Only this finds a master that hangs, or a TCP connection that has died in silence. */
const PING_MS = 15_000;
const MAX_WAITING_NOTIFICATIONS = 256;

export interface LinkOptions {
  address: MasterAddress;
  subtrees: readonly Oid[];
  responder: Responder;
  troubles: Troubles;
  log: Log;
}

export class Link {
  private readonly stopping = new AbortController();
  private readonly waiting: Binding[][] = [];
  private running: Promise<void> | undefined;
  private session: Session | undefined;
  private isRegistered = false;
  private isNotifying = false;

  constructor(private readonly options: LinkOptions) {}

  start(): void {
    this.running = this.run();
  }

  /** Without a session, the latest wait for the next. */
  notify(bindings: Binding[]): void {
    if (this.waiting.push(bindings) > MAX_WAITING_NOTIFICATIONS) this.waiting.shift();
    void this.sendWaiting();
  }

  async close(): Promise<void> {
    this.stopping.abort();
    await this.session?.close();
    await this.running;
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      const pauseMs = await this.attend();
      await sleep(pauseMs, undefined, { signal }).catch(() => undefined);
    }
  }

  /** One session, to its end. Resolves with the pause before the next. */
  private async attend(): Promise<number> {
    const { address, responder, troubles } = this.options;
    const session = (this.session = new Session(address, (pdu) => responder.answer(pdu)));
    const isOpen = await session.open('hpmm agent');
    const isRegistered = isOpen && (await this.register(session));
    const reason = await (isRegistered ? this.serve(session) : session.ended);
    responder.endTransaction();
    if (!this.stopping.signal.aborted)
      troubles.raise(
        'snmpd-away',
        `The agent is not registered with snmpd at ${formatMaster(address)}: ${reason}.`,
      );
    return isOpen && !isRegistered ? RETRY_MS.refused : RETRY_MS.usual;
  }

  private async register(session: Session): Promise<boolean> {
    for (const subtree of this.options.subtrees) {
      const error = await session.ask({ type: 'register', subtree });
      if (error === ERRORS.noError) continue;
      const name = subtree.join('.');
      if (error === ERRORS.duplicateRegistration) session.end(`another subagent serves ${name}`);
      else if (error) session.end(`it refuses ${name}, with AgentX error ${error}`);
      return false;
    }
    return true;
  }

  private async serve(session: Session): Promise<string> {
    const { address, troubles, log } = this.options;
    troubles.settle('snmpd-away');
    log.info(`serving RFC 4560's MIBs through snmpd at ${formatMaster(address)}`);
    this.isRegistered = true;
    void this.sendWaiting();
    const pinging = setInterval(() => {
      void session.ask({ type: 'ping' }).then((error) => {
        if (error) session.end('it has forgotten the session');
      });
    }, PING_MS);
    const reason = await session.ended;
    clearInterval(pinging);
    this.isRegistered = false;
    return reason;
  }

  /** One at a time, and each until the master has answered it. */
  private async sendWaiting(): Promise<void> {
    if (this.isNotifying || !this.isRegistered) return;
    this.isNotifying = true;
    for (let bindings; (bindings = this.waiting.shift());) {
      const error = await this.session?.ask({ type: 'notify', bindings });
      if (error) this.options.log.warn(`snmpd refuses a notification, with AgentX error ${error}`);
      if (error !== undefined) continue;
      this.waiting.unshift(bindings);
      break;
    }
    this.isNotifying = false;
  }
}
