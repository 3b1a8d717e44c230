import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { checkSnmpd } from '../../src/doctor/snmpd.ts';
import { encode, PduStream } from '../../src/snmp/agentx/pdus.ts';
import { holds, mangled } from '../property.ts';
import { scratchFolder } from '../scratch.ts';

const IDS = { session: 1, transaction: 2, packet: 3 };
const bytes = (hex) => Buffer.from(hex.replaceAll(' ', ''), 'hex');
const word = fc.nat(2 ** 32 - 1);
const oid = fc.array(word, { maxLength: 128 });
const value = fc.oneof(
  fc.integer().map((number) => ({ type: 'integer', number })),
  word.map((number) => ({ type: 'unsigned', number })),
  fc.uint8Array().map((each) => ({ type: 'octets', bytes: Buffer.from(each) })),
  oid.map((each) => ({ type: 'oid', oid: each })),
);

/** It differs from a Notify only in its type. */
const testSet = (bindings) => encode({ type: 'notify', bindings }, IDS).fill(8, 1, 2);

/** From 1.3.6.1.2.1.80, included and with the prefix for 1.3.6.1.2, to no end. */
const BULK = {
  big: bytes(
    '01071000 00000001 00000002 00000003 00000014 00010005 02020100 00000001 00000050 00000000',
  ),
  little: bytes(
    '01070000 01000000 02000000 03000000 14000000 01000500 02020100 01000000 50000000 00000000',
  ),
};

test.each(Object.keys(BULK))('a %s-endian request is read', (order) => {
  const ranges = [{ start: [1, 3, 6, 1, 2, 1, 80], includesStart: true, end: [] }];
  expect(new PduStream().take(BULK[order])).toEqual([
    { ...IDS, type: 'getBulk', nonRepeaters: 1, repetitions: 5, ranges },
  ]);
});

test('bindings come back as they were written, wherever the stream is cut', () => {
  const sets = fc.array(fc.array(fc.record({ oid, value }), { maxLength: 3 }), { maxLength: 3 });
  holds(sets, fc.integer({ min: 1, max: 200 }), (all, step) => {
    const [whole, stream, read] = [Buffer.concat(all.map(testSet)), new PduStream(), []];
    for (let at = 0; at < whole.length; at += step)
      read.push(...stream.take(whole.subarray(at, at + step)));
    expect(read).toEqual(all.map((bindings) => ({ ...IDS, type: 'testSet', bindings })));
  });
});

test('a damaged payload costs only its own PDU, and a damaged header throws nothing', () => {
  const set = testSet([
    { oid: [1, 3], value: { type: 'octets', bytes: Buffer.from('hello') } },
    { oid: [1, 4], value: { type: 'oid', oid: [1, 5] } },
  ]);
  holds(mangled(set), (damaged) => {
    expect(() => new PduStream().take(Buffer.from(damaged))).not.toThrow();
    const framed = Buffer.from(set).fill(0, 20);
    framed.set(damaged.subarray(20), 20);
    const types = new PduStream().take(Buffer.concat([framed, BULK.big])).map(({ type }) => type);
    expect(types).toEqual([expect.stringMatching(/testSet|unreadable/), 'getBulk']);
  });
});

test.each([
  ['HTTP/1.1 400 Bad Request\r\n\r\n', 'does not speak AgentX'],
  [bytes('01121000 00000000 00000000 00000001 7fffffff'), 'does not speak AgentX'],
  [
    encode({ type: 'response', error: 256, index: 0, bindings: [] }, { ...IDS, packet: 1 }),
    'refuses a session',
  ],
  ['', 'has closed the connection'],
])('what is no willing master is named: %#', async (reply, reason) => {
  const path = join(scratchFolder(), 'master');
  expect(await checkSnmpd({ path })).toMatchObject([
    { text: expect.stringContaining('no such socket') },
  ]);
  const server = createServer((socket) =>
    socket.on('error', () => {}).once('data', () => socket.end(reply)),
  );
  onTestFinished(() => server.close());
  await once(server.listen(path), 'listening');
  expect(await checkSnmpd({ path })).toMatchObject([
    { status: 'warning', text: expect.stringContaining(reason) },
  ]);
});
