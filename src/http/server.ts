import { lookup } from 'node:dns/promises';
import { readFile, writeFile } from 'node:fs/promises';
import type { AddressInfo } from 'node:net';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import { fastify, type FastifyError, type FastifyInstance } from 'fastify';
import { isLoopback } from '../packet/address.ts';
import {
  formatListenAddress,
  type ListenAddress,
  listenProblem,
} from '../system/listen-address.ts';
import type { Log } from '../system/log.ts';
import { codeOf, messageOf, Problem } from '../system/problem.ts';
import { type Access, guard, hostNameOf } from './access.ts';
import { newToken, readToken } from './token.ts';

const TOKEN_FILE = 'http.token';
const MAX_BODY_BYTES = 16 * 1024;
const REQUEST_MS = 30_000;

/** How a server is to be reached, as the user has said it. */
export interface Exposure {
  address: ListenAddress;
  tokenFile?: string | undefined;
  tls?: { certFile: string; keyFile: string } | undefined;
  publicUrls?: readonly URL[];
}

export interface Security extends Access {
  tls?: { cert: Buffer; key: Buffer } | undefined;
}

/**
 * Reads the files that an exposure names. An address beyond loopback always gets a token: with
 * none given, the one in the data folder or, with no folder, one for this run.
 */
export async function securityOf(
  exposure: Exposure,
  log: Log,
  dataFolder?: string,
): Promise<Security> {
  const {
    address: { host },
    tokenFile,
    tls,
    publicUrls = [],
  } = exposure;
  const isLocal = host !== undefined && (await isLoopbackName(host));
  const security = {
    token: tokenFile === undefined ? undefined : await readToken(tokenFile),
    tls: tls && (await readTls(tls)),
    names: [host ?? [], publicUrls.map(({ href }) => hostNameOf(href))].flat(),
    origins: publicUrls.map(({ origin }) => origin),
  };
  if (isLocal) return security;
  if (!tls)
    log.warn('HTTP beyond loopback sends its token in the clear; give --tls-cert and --tls-key');
  security.token ??= dataFolder === undefined ? newToken() : await ownToken(dataFolder, log);
  return security;
}

/** A server with no routes yet. Every error is answered as `{"error": …}`. */
export function createServer({ tls, ...access }: Security, log?: Log): FastifyInstance {
  const options = {
    forceCloseConnections: true,
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: REQUEST_MS,
  };
  const server = (tls ? fastify({ ...options, https: tls }) : fastify(options)) as FastifyInstance;
  guard(server, access);
  server.setErrorHandler(({ statusCode = 500, message }: FastifyError, { url }, reply) => {
    if (statusCode >= 500) log?.error(`cannot answer ${url}: ${message}`);
    return reply
      .code(statusCode)
      .type('application/json')
      .send({
        error: statusCode === 413 ? `the limit for a body is ${MAX_BODY_BYTES} bytes` : message,
      });
  });
  return server;
}

/** Resolves with the server's URL. `flag` is the option that sets the address. */
export async function listen(
  server: FastifyInstance,
  address: ListenAddress,
  flag: string,
): Promise<string> {
  const { host = '0.0.0.0', port } = address;
  const url = await server.listen({ host, port }).catch((error: unknown) => {
    throw listenProblem(error, address, flag);
  });
  const bound = server.server.address() as AddressInfo;
  const name = bound.address === '0.0.0.0' || bound.address === '::' ? hostname() : host;
  return `${new URL(url).protocol}//${formatListenAddress({ host: name, port: bound.port })}`;
}

async function isLoopbackName(host: string): Promise<boolean> {
  // A name that is unknown fails later, where the error can name its option.
  const addresses = await lookup(host, { all: true }).catch(() => []);
  return addresses.every(({ address }) => isLoopback(address));
}

async function ownToken(dataFolder: string, log: Log): Promise<string> {
  const path = join(dataFolder, TOKEN_FILE);
  await writeFile(path, `${newToken()}\n`, { flag: 'wx', mode: 0o600, flush: true }).catch(
    (error: unknown) => {
      if (codeOf(error) !== 'EEXIST')
        throw new Problem(
          `cannot write ${path} (${codeOf(error) ?? messageOf(error)}); give --token-file`,
        );
    },
  );
  log.info(`HTTP listens beyond loopback, so every request needs the token in ${path}`);
  return readToken(path);
}

async function readTls({
  certFile,
  keyFile,
}: NonNullable<Exposure['tls']>): Promise<Security['tls']> {
  const read = (path: string, flag: string): Promise<Buffer> =>
    readFile(path).catch((error: unknown) => {
      throw new Problem(
        `cannot read ${path} (${codeOf(error) ?? messageOf(error)}); check ${flag}`,
      );
    });
  const tls = { cert: await read(certFile, '--tls-cert'), key: await read(keyFile, '--tls-key') };
  try {
    if (tls.cert.length === 0 || tls.key.length === 0) throw new Error('one is empty');
    createSecureContext(tls);
  } catch (error) {
    throw new Problem(
      `${certFile} and ${keyFile} are no certificate and its key (${codeOf(error) ?? messageOf(error)}); give both in PEM, the key without a passphrase`,
    );
  }
  return tls;
}
