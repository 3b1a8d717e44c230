/** Who may ask what of any of hpmm's HTTP servers. */
import { createHash, timingSafeEqual } from 'node:crypto';
import { hostname } from 'node:os';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { isAddress, isLoopback } from '../packet/address.ts';
import { Refusal } from './refusal.ts';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** It tells nothing of the network, and so needs no token. */
    isPublic?: boolean;
  }
}

export interface Access {
  /** None lets in all who can connect, which is for loopback alone. */
  token?: string | undefined;
  /** What it is reached by, beside loopback, its own address and its host's name. */
  names?: readonly string[];
  /** The origins of proxies in front of it. */
  origins?: readonly string[];
}

const HEADERS = {
  'content-security-policy':
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-store',
};

export function guard(server: FastifyInstance, { token, names = [], origins = [] }: Access): void {
  const known = new Set(['localhost', hostname(), ...names].map((name) => name.toLowerCase()));
  const check = (request: FastifyRequest): Refusal | undefined => {
    const { host = '', origin, authorization = '' } = request.headers;
    // A page elsewhere can point a name of its own at this address (DNS rebinding).
    const name = hostNameOf(`http://${host}`);
    const own = request.socket.localAddress?.replace(/^::ffff:(?=\d+\.)/, '');
    if (!known.has(name) && !(isAddress(name) && (isLoopback(name) || name === own)))
      return new Refusal(
        403,
        'the Host header is foreign; if that name is this server’s, give it as --public-url',
      );
    if (
      origin !== undefined &&
      origin !== `${request.protocol}://${host}` &&
      !origins.includes(origin)
    )
      return new Refusal(
        403,
        'the Origin header is foreign; if a proxy is in front, give its address as --public-url',
      );
    if (token === undefined || request.routeOptions.config.isPublic) return undefined;
    const [, given] = /^Bearer +(\S+)$/i.exec(authorization) ?? [];
    if (given === undefined)
      return new Refusal(401, 'a token is needed; send it as "Authorization: Bearer TOKEN"');
    return timingSafeEqual(digestOf(given), digestOf(token))
      ? undefined
      : new Refusal(401, 'the token is wrong; take it from the server’s token file');
  };
  server.addHook('onRequest', (request, reply, done) => {
    const refusal = check(request);
    void reply.headers({
      ...HEADERS,
      ...(refusal?.statusCode === 401 && { 'www-authenticate': 'Bearer' }),
    });
    done(refusal);
  });
}

/** Without the brackets of an IPv6 address. Empty if it is no URL. */
export function hostNameOf(url: string): string {
  return URL.canParse(url) ? new URL(url).hostname.replace(/^\[|\]$/g, '') : '';
}

function digestOf(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
