import { execFileSync } from 'node:child_process';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { securityOf } from '../../src/http/server.ts';
import { ROUTES } from '../../src/station/api.ts';
import { expectRefusal, hpmm } from '../cli/hpmm.ts';
import { scratchFile, scratchFolder } from '../scratch.ts';
import { liveStation, quietLog, station } from './setting.ts';

const TOKEN = 'a-token-of-some-length';
const at = (host, rest) => ({ address: { host, port: 7680 }, ...rest });

test.each([
  [{ host: 'localhost:7680' }, 200],
  [{ host: '127.0.0.1:9000', origin: 'http://127.0.0.1:9000' }, 200],
  [{ host: '[::1]:7680' }, 200],
  [{ host: 'NOC.example.org' }, 200],
  [{ host: '127.0.0.1:7680', origin: 'https://noc.example.org' }, 200],
  [{ host: 'evil.example' }, 403],
  [{ host: 'localhost.evil.example' }, 403],
  [{ host: '192.0.2.1:7680' }, 403],
  [{ host: '[' }, 403],
  [{ host: 'localhost:7680', origin: 'http://evil.example' }, 403],
  [{ host: 'localhost:7680', origin: 'http://localhost:3000' }, 403],
  [{ host: 'localhost:7680', origin: 'null' }, 403],
])('%j gets %i', async (headers, status) => {
  const publicUrls = [new URL('https://noc.example.org/hpmm/')];
  const { api } = await station({
    security: await securityOf(at('127.0.0.1', { publicUrls }), quietLog()),
  });
  for (const url of ['/', '/healthz', '/api/v1/agents', '/metrics'].slice(status === 200 ? 1 : 0))
    expect((await api.inject({ url, headers })).statusCode, url).toBe(status);
});

test('a token guards all that tells of the network', async () => {
  const { api } = await station({ security: { token: TOKEN } });
  const routes = [
    ...ROUTES.map(({ method, path }) => ({ method, url: `/api/v1${path}` })),
    { url: '/metrics' },
    { url: '/nowhere' },
  ];
  for (const route of routes) {
    for (const headers of [{}, { authorization: `Bearer ${TOKEN}x` }])
      expect((await api.inject({ ...route, headers })).statusCode, route.url).toBe(401);
  }
  expect(
    (await api.inject({ url: '/metrics', headers: { authorization: `bearer ${TOKEN}` } }))
      .statusCode,
  ).toBe(200);
  expect((await api.inject('/healthz')).statusCode).toBe(200);
});

test('any address but loopback gets a token, which its folder keeps', async () => {
  const folder = scratchFolder();
  const tokenAt = async (host) => (await securityOf(at(host), quietLog(), folder)).token;
  for (const host of ['127.0.0.1', '::1', 'localhost']) expect(await tokenAt(host)).toBeUndefined();
  for (const host of [undefined, '0.0.0.0', '::', '192.0.2.1'])
    expect(await tokenAt(host)).toBe(readFileSync(join(folder, 'http.token'), 'utf8').trim());
  expect(statSync(join(folder, 'http.token')).mode & 0o777).toBe(0o600);
  expect((await securityOf(at('0.0.0.0'), quietLog())).token).toMatch(/^[\w-]{32}$/);
});

test('the commands reach a station with TLS and a token, and say what is missing', async () => {
  const [cert, key] = ['cert.pem', 'key.pem'].map((name) => join(scratchFolder(), name));
  const request =
    'req -x509 -newkey ed25519 -nodes -subj /CN=hpmm -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...request.split(' '), '-out', cert, '-keyout', key], {
    stdio: 'ignore',
  });
  const tokenFile = scratchFile('token', Buffer.from(`\ufeff${TOKEN}\r\n`, 'utf16le'));
  const { url, output } = await liveStation([
    '--tls-cert',
    cert,
    '--tls-key',
    key,
    '--token-file',
    tokenFile,
  ]);
  const ask = (...args) =>
    hpmm(['agents', '--json', '--url', url, ...args], { env: { NODE_EXTRA_CA_CERTS: cert } });

  expect(url).toMatch(/^https:/);
  expect(JSON.parse(ask('--token-file', tokenFile).stdout)).toEqual({ agents: [] });
  expectRefusal(ask(), 1, /needs a token; .*--token-file/);
  expectRefusal(ask('--token-file', scratchFile('short', 'secret')), 1, /does not hold a token/);
  expectRefusal(hpmm(['agents', '--url', url]), 1, /not trusted .*NODE_EXTRA_CA_CERTS/);
  expect(output()).not.toContain(TOKEN);
  await expect(liveStation(['--tls-cert', key, '--tls-key', cert])).rejects.toThrow(
    /no certificate and its key/,
  );
});

test('a body that is too long is refused with the limit', async () => {
  const { api } = await station();
  const url = `/api/v1/incidents/${'0'.repeat(16)}/acknowledgement`;
  const response = await api.inject({ method: 'PUT', url, payload: { by: 'x'.repeat(20_000) } });
  expect([response.statusCode, response.json().error]).toEqual([
    413,
    'the limit for a body is 16384 bytes',
  ]);
});
