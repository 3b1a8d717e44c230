/** The line between two stations: JSON over HTTPS, in TLS 1.3 with a pre-shared key and no certificate. */
import { constants, hkdfSync } from 'node:crypto';
import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { Agent, createServer, request as post, type Server } from 'node:https';
import type { AddressInfo } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { type Endpoint } from '../../hierarchy/outbox.ts';
import { ALLOWANCE, Allowances } from '../../overlay/allowances.ts';
import { checked } from '../../overlay/frames.ts';
import type { NetworkKey } from '../../overlay/network-key.ts';
import { type ListenAddress, listenProblem } from '../../system/listen-address.ts';
import { codeOf, messageOf } from '../../system/problem.ts';
import {
  PEERING_VERSION,
  type PeerReply,
  peerReplies,
  type PeerReplyTo,
  type PeerRequest,
  peerRequest,
} from './messages.ts';

const PATH = `/peering/v${PEERING_VERSION}`;
/** A key that comes without a session is for SHA-256 (RFC 8446, section 4.2.11). */
const TLS = { minVersion: 'TLSv1.3', ciphers: 'TLS_AES_128_GCM_SHA256' } as const;
/** Several times the largest that the schemas allow. */
const MAX_BYTES = { request: 256 * 1024, reply: 8 * 1024 * 1024 };
const TIMEOUT_MS = 5000;
const MAX_CONNECTIONS = 256;

/** A peer, as far as the line knows it. */
export interface Correspondent {
  name: string;
  key: NetworkKey;
}

/**
 * Each direction has a key of its own, so that a station's words can't be played back to it as its
 * peer's. The label, which is sent in the clear, gives neither name away.
 */
function credentials(
  key: NetworkKey,
  from: string,
  to: string,
): { identity: string; psk: Buffer }[] {
  return key.allFor('peering').map((secret) => {
    const bytes = Buffer.from(hkdfSync('sha256', secret, 'hpmm', `${from}>${to}`, 48));
    return { identity: bytes.toString('hex', 32), psk: bytes.subarray(0, 32) };
  });
}

export interface DeskOptions<Peer> {
  domain: string;
  peers: readonly Peer[];
  answer(from: Peer, request: PeerRequest): PeerReply | Promise<PeerReply>;
  /** Hears of a dialler that is no peer. */
  onStranger(host: string): void;
  onError(error: unknown): void;
}

/** Answers peers. A refusal is a status code and nothing more. */
export class Desk<Peer extends Correspondent> {
  private readonly server: Server;
  private readonly labels = new WeakMap<object, string>();
  private readonly allowances: Allowances;

  constructor(private readonly options: DeskOptions<Peer>) {
    this.allowances = new Allowances(options.peers.length);
    for (const { name } of options.peers)
      this.allowances.connect(name, { abort: () => undefined }, performance.now());
    this.server = createServer(
      {
        ...TLS,
        secureOptions: constants.SSL_OP_NO_TICKET,
        handshakeTimeout: TIMEOUT_MS,
        requestTimeout: TIMEOUT_MS,
        pskCallback: (socket, label) => {
          this.labels.set(socket, label);
          const psk = this.holderOf(label)?.psk;
          if (!psk) options.onStranger(socket.remoteAddress ?? 'A host');
          return psk ?? null;
        },
      },
      (request, response) => void this.serve(request, response),
    );
    this.server.maxConnections = MAX_CONNECTIONS;
  }

  /** Resolves with the port. */
  async listen(address: ListenAddress): Promise<number> {
    await once(this.server.listen(address.port, address.host), 'listening').catch(
      (error: unknown) => {
        throw listenProblem(error, address, '--peer-listen');
      },
    );
    return (this.server.address() as AddressInfo).port;
  }

  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.server.close(resolve));
    this.server.closeAllConnections();
    await closed;
  }

  private holderOf(label: string | undefined): { peer: Peer; psk: Buffer } | undefined {
    for (const peer of this.options.peers)
      for (const { identity, psk } of credentials(peer.key, peer.name, this.options.domain))
        if (identity === label) return { peer, psk };
    return undefined;
  }

  private async serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const reply = await this.replyTo(request).catch((error: unknown) => {
      this.options.onError(error);
      return 500;
    });
    response.sendDate = false;
    if (typeof reply === 'number') response.writeHead(reply, { connection: 'close' }).end();
    else response.setHeader('content-type', 'application/json').end(JSON.stringify(reply));
  }

  private async replyTo(message: IncomingMessage): Promise<PeerReply | number> {
    // Its key may have been retired since the handshake.
    const { peer } = this.holderOf(this.labels.get(message.socket)) ?? {};
    if (!peer) return 401;
    if (message.method !== 'POST' || message.url !== PATH) return 404;
    if (this.allowances.spend(peer.name, performance.now())) return 429;
    const body = await jsonIn(message, MAX_BYTES.request).catch(() => undefined);
    const { data: request } = peerRequest.safeParse(body);
    if (!request) return 400;
    return peerReplies[request.type].parse(await this.options.answer(peer, request));
  }
}

const REFUSALS: Record<number, string> = {
  400: 'it does not understand the request; upgrade the older hpmm',
  401: 'it has retired the key; copy the peering key again',
  404: 'it speaks another version; upgrade the older hpmm',
  429: `it takes only ${ALLOWANCE.requestsPerSecond} requests a second`,
};

/** Asks one peer. */
export class Line {
  private readonly agent = new Agent({ keepAlive: true, maxSockets: 8, maxCachedSessions: 0 });

  /** `localAddress` is the one that the peer may see. */
  constructor(
    private readonly domain: string,
    private readonly peer: Correspondent & { station: Endpoint },
    private readonly localAddress: string | undefined,
  ) {
    peer.key.on('change', () => this.agent.destroy());
  }

  /** Rejects with the reason, in our own words. */
  async ask<R extends PeerRequest>(request: R): Promise<PeerReplyTo<R['type']>> {
    const { key, name, station } = this.peer;
    const tls: ConnectionOptions = {
      ...TLS,
      pskCallback: () => credentials(key, this.domain, name)[0] ?? null,
      // It is asked only if the other end has shown a certificate in place of the key.
      checkServerIdentity: () => new Error('it is no station'),
    };
    const sending = post({
      ...tls,
      agent: this.agent,
      host: station.hosts[0],
      port: station.port,
      localAddress: this.localAddress,
      // What we call the peer's host is nobody's business.
      servername: '',
      headers: { host: 'peer', 'content-type': 'application/json' },
      method: 'POST',
      path: PATH,
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    sending.on('error', () => undefined).end(JSON.stringify(peerRequest.parse(request)));
    try {
      const [response] = (await once(sending, 'response')) as [IncomingMessage];
      const { statusCode = 0 } = response;
      if (statusCode !== 200)
        throw new Error(REFUSALS[statusCode] ?? `it has failed (HTTP ${statusCode})`);
      const body = await jsonIn(response, MAX_BYTES.reply);
      return checked<PeerReply>(peerReplies[request.type], body) as PeerReplyTo<R['type']>;
    } catch (error) {
      sending.destroy();
      throw new Error(explain(error), { cause: error });
    }
  }

  close(): void {
    this.agent.destroy();
  }
}

async function jsonIn(message: IncomingMessage, maxBytes: number): Promise<unknown> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of message as AsyncIterable<Buffer>) {
    if ((bytes += chunk.length) > maxBytes) throw new Error('its message is too long');
    chunks.push(chunk);
  }
  try {
    return JSON.parse(Buffer.concat(chunks).toString());
  } catch {
    throw new Error('its message is not JSON');
  }
}

function explain(error: unknown): string {
  const code = codeOf(error) ?? '';
  if (/^(EPROTO$|ERR_SSL_)|CERT/.test(code))
    return 'no handshake; both stations need the same peering key, and each must give --peer the name that the other gives --domain';
  const reasons: Record<string, string> = {
    ABORT_ERR: 'no answer in time',
    ECONNREFUSED: 'nothing listens there; its operator has to give --peer too',
    ECONNRESET: 'it closed the connection',
    EHOSTUNREACH: 'the host is unreachable',
    ENETUNREACH: 'there is no route to it',
    ENOTFOUND: 'the name is unknown',
  };
  return reasons[code] ?? messageOf(error);
}
