import { expect, test, vi } from 'vitest';
import { ALLOWANCE, Allowances } from '../../src/overlay/allowances.ts';
import { NetworkKey } from '../../src/overlay/network-key.ts';
import { LOOKUP, peer } from './peer.ts';

test('a malformed message is counted and dropped, and the next one is answered', async () => {
  const [a, b] = await Promise.all([peer('a'), peer('b')]);
  await expect(a.overlay.request(b.endpoint, { ...LOOKUP, flows: [42] })).rejects.toThrow(
    /refused: flows/,
  );
  expect(await a.overlay.request(b.endpoint, LOOKUP)).toEqual({ contacts: [], paths: [] });
  expect(b.overlay.malformed.total).toBe(1);
  expect(b.answer.mock.calls).toEqual([
    [{ name: 'a', host: '127.0.0.1', identity: a.overlay.peerId }, LOOKUP],
  ]);
});

test('a peer with another key gets no word through', async () => {
  const [a, b] = await Promise.all([
    peer('a', { key: new NetworkKey('ab'.repeat(32)) }),
    peer('b'),
  ]);
  await expect(a.overlay.request(b.endpoint, LOOKUP)).rejects.toThrow(/same key/);
  expect(b.log.warn.mock.calls).toEqual([[expect.stringMatching(/^another-key: 127.0.0.1/)]]);
  expect(b.answer).not.toHaveBeenCalled();
});

test('a request that the application could not make safe is not acknowledged', async () => {
  const [a, b] = await Promise.all([peer('a'), peer('b')]);
  b.answer.mockRejectedValueOnce(new Error('the disk is full'));
  await expect(a.overlay.request(b.endpoint, LOOKUP)).rejects.toThrow(/the disk is full/);
});

test('a peer that restarts is reached again', async () => {
  const [a, b] = await Promise.all([peer('a'), peer('b')]);
  await a.overlay.request(b.endpoint, LOOKUP);
  await b.overlay.stop();
  await expect(a.overlay.request(b.endpoint, LOOKUP)).rejects.toThrow();
  await peer('b', { port: b.endpoint.port });
  expect(await a.overlay.request(b.endpoint, LOOKUP)).toEqual({ contacts: [], paths: [] });
});

test('a request goes only to a peer that passes the vetting', async () => {
  const [a, b] = await Promise.all([peer('a'), peer('b')]);
  const vet = vi.fn().mockImplementation(() => {
    throw new Error('not that one');
  });
  await expect(a.overlay.request(b.endpoint, LOOKUP, vet)).rejects.toThrow('not that one');
  expect(vet.mock.calls).toEqual([[b.overlay.peerId]]);
  expect(b.answer).not.toHaveBeenCalled();
});

test('a peer too many is told the limit, and the others go on', async () => {
  const [a, b, full] = await Promise.all([peer('a'), peer('b'), peer('full', { maxPeers: 1 })]);
  await a.overlay.request(full.endpoint, LOOKUP);
  await expect(b.overlay.request(full.endpoint, LOOKUP)).rejects.toThrow(/1 peers .* the limit/);
  await a.overlay.request(full.endpoint, LOOKUP);
  expect(full.log.warn.mock.calls).toEqual([[expect.stringMatching(/^limit-reached: 127.0.0.1/)]]);
});

test('a flood of requests is refused with the limit, and costs another peer nothing', async () => {
  const [a, b, busy] = await Promise.all([peer('a'), peer('b'), peer('busy')]);
  const flood = async () => {
    for (let round = 0; round < 500; round++)
      await Promise.all(Array.from({ length: 50 }, () => a.overlay.request(busy.endpoint, LOOKUP)));
  };
  await expect(flood()).rejects.toThrow(/the limit is 200 requests a second/);
  expect(await b.overlay.request(busy.endpoint, LOOKUP)).toEqual({ contacts: [], paths: [] });
});

test('credit comes back with time, and a connection too many ends the oldest', () => {
  const allowances = new Allowances(1);
  const lines = Array.from({ length: ALLOWANCE.connections + 1 }, () => ({ abort: vi.fn() }));
  for (const line of lines) allowances.connect('a', line, 0);
  expect(lines.filter(({ abort }) => abort.mock.calls.length > 0)).toEqual([lines[0]]);
  const takenAt = (nowMs) =>
    Array.from({ length: 5000 }).filter(() => !allowances.spend('a', nowMs)).length;
  expect([0, 1000, 3_600_000].map(takenAt)).toEqual([2000, 200, 2000]);
});
