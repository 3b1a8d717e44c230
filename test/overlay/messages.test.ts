import { deflateRawSync } from 'node:zlib';
import { createHmac } from 'node:crypto';
import { generateKeyPair } from '@libp2p/crypto/keys';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as frames from '../../src/overlay/frames.ts';
import { decodeHello, encodeHello } from '../../src/overlay/hello.ts';
import { holds, mangled } from '../property.ts';
import { reportOf } from '../report/reports.ts';

const REQUEST = { type: 'reports', reports: [reportOf(1)] };
const CONTACT = { name: 'r1', bootMs: 5, port: 7678, addresses: ['198.18.1.2/24'], forwards: true };
const SECRET = Buffer.alloc(32, 7);
const read = (bytes) => frames.requestIn(frames.decodeEnvelope(bytes));

test('a request survives its encoding', () => {
  expect(read(frames.encodeRequest(1, 'r1', REQUEST))).toEqual({ from: 'r1', request: REQUEST });
});

test('any bytes are a sound request or a malformed message', () => {
  holds(fc.oneof(fc.uint8Array(), mangled(frames.encodeRequest(1, 'r1', REQUEST))), (bytes) => {
    try {
      return read(bytes).request.type === 'reports';
    } catch (error) {
      return error instanceof frames.MalformedMessage;
    }
  });
});

test('another version is refused with the fix, and unknown fields are ignored', () => {
  const envelope = { version: 1, id: 1, from: 'r1', body: { ...REQUEST, novelty: true } };
  expect(read(frames.pack(envelope)).request).toEqual(REQUEST);
  expect(() => read(frames.pack({ ...envelope, version: 2 }))).toThrow(/upgrade the older hpmm/);
});

test('a name cannot carry terminal control', () => {
  expect(() => read(frames.encodeRequest(1, 'r1\u001b[2J', REQUEST))).toThrow(
    frames.MalformedMessage,
  );
});

test('a hello is heard only unchanged, and under its own key', () => {
  const hello = encodeHello(CONTACT, SECRET);
  expect(decodeHello(hello, SECRET)).toEqual(CONTACT);
  expect(() => decodeHello(hello, Buffer.alloc(32))).toThrow(/our key/);
  holds(mangled(hello), (bytes) => {
    fc.pre(!hello.equals(bytes));
    expect(() => decodeHello(Buffer.from(bytes), SECRET)).toThrow(frames.MalformedMessage);
  });
});

test("a holder of the key cannot change another's signed hello", async () => {
  const identity = await generateKeyPair('Ed25519');
  const hello = encodeHello({ ...CONTACT, novelty: 1.5 }, SECRET, identity);
  expect(decodeHello(hello, Buffer.alloc(32), SECRET)).toEqual({
    ...CONTACT,
    identity: identity.publicKey.toString(),
  });
  const body = frames.pack({
    ...frames.unpack(hello.subarray(32)),
    contact: { ...CONTACT, port: 1 },
  });
  const forged = Buffer.concat([createHmac('sha256', SECRET).update(body).digest(), body]);
  expect(() => decodeHello(forged, SECRET)).toThrow(/signature/);
});

test('an agent that knows nothing of paths and tenures is still understood', () => {
  const position = { ttl: 15, senderMac: 1, addresses: ['198.18.2.2/24'] };
  const older = [
    { type: 'ask', flows: [{ flow: '198.18.1.1>239.1.1.1#5004', position }] },
    { type: 'lookup', flows: [], addresses: [] },
    { type: 'keep-alive', sinceMs: 1, sentMs: 2, checkpoints: [], accounts: [], left: [] },
    {
      type: 'status',
      contact: CONTACT,
      isFirst: true,
      flows: [],
      gone: [],
      warnings: [],
      unmetJoins: [],
    },
  ];
  for (const request of older)
    expect(read(frames.encodeRequest(1, 'r1', request)).request).toMatchObject(request);
  const reply = frames.decodeEnvelope(frames.encodeReply(1, { verdicts: [], wantsAll: false }));
  expect(frames.replyIn(reply, 'keep-alive')).toMatchObject({ cases: [], hasMissed: false });
});

test('a deflated frame reads the same, and a damaged or swollen one is refused', () => {
  const flows = Array.from({ length: 100 }, (_, port) => `198.18.1.1>239.1.1.1#${port}`);
  const plain = frames.encodeRequest(1, 'r1', { type: 'read', flows });
  const small = frames.deflated(plain);
  expect(small.length).toBeLessThan(plain.length / 3);
  expect(read(small)).toEqual(read(plain));
  const swollen = Buffer.concat([small.subarray(0, 1), deflateRawSync(Buffer.alloc(2 ** 24))]);
  for (const frame of [swollen, small.subarray(0, -20)])
    expect(() => read(frame)).toThrow(frames.MalformedMessage);
});
