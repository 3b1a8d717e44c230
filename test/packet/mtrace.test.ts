import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addressIn, bytesOf } from '../../src/packet/address.ts';
import { checksumOf } from '../../src/packet/checksum.ts';
import { decodeMtraceReply, encodeMtraceQuery } from '../../src/packet/mtrace-igmp.ts';
import { forwardingCode, isReplyTo } from '../../src/packet/mtrace.ts';
import { decodeMtrace2Reply, encodeMtrace2Query } from '../../src/packet/mtrace2.ts';
import {
  BLOCK,
  BLOCK2,
  BLOCK6,
  hex,
  QUERY,
  QUERY6,
  reply,
  reply2,
  sealed,
} from '../made/mtrace.ts';
import { holds, mangled } from '../property.ts';

const READ = {
  incoming: '198.18.3.2',
  outgoing: '198.18.4.1',
  router: null,
  hasIncoming: true,
  upstream: '198.18.3.1',
  packetsIn: 7n,
  packetsOut: null,
  flowPackets: 5n,
  ttlThreshold: 16,
  code: { name: 'PRUNE_SENT', text: 'has pruned the flow upstream' },
};

const withByte = (bytes, fromEnd, value) =>
  Buffer.from(bytes).fill(value, bytes.length - fromEnd, bytes.length - fromEnd + 1);

test('an Mtrace2 query is laid out as in RFC 8487', () => {
  expect(encodeMtrace2Query(QUERY, 5000)).toEqual(
    hex('01 0014 08 e8010101 c0000201 c6120402 1234 1388'),
  );
  expect(encodeMtrace2Query({ ...QUERY, group: null }, 5000).subarray(4, 8)).toEqual(
    hex('ffffffff'),
  );
  expect(encodeMtrace2Query({ ...QUERY6, group: null }, 5000)).toEqual(
    Buffer.concat([
      hex('01 0038 08'),
      ...['::', QUERY6.source, QUERY6.client].map(bytesOf),
      hex('1234 1388'),
    ]),
  );
});

test('each kind of block is read, and all ones are no count', () => {
  expect(decodeMtraceReply(reply(QUERY, BLOCK)).blocks).toEqual([READ]);
  expect(decodeMtrace2Reply(reply2(QUERY, BLOCK2), 4).blocks).toEqual([READ]);
  expect(decodeMtrace2Reply(reply2(QUERY6, BLOCK6), 6).blocks).toEqual([
    {
      ...READ,
      incoming: null,
      outgoing: null,
      router: '2001:db8:4::1',
      upstream: 'fe80::1',
      ttlThreshold: null,
    },
  ]);
  expect(forwardingCode(0x7f)).toEqual({ name: 'UNKNOWN', text: 'gives the unknown code 0x7f' });
});

test("a count for a whole source network is not the flow's", () => {
  const replies = [
    decodeMtraceReply(reply(QUERY, withByte(BLOCK, 2, 0x58))),
    decodeMtrace2Reply(reply2(QUERY, withByte(BLOCK2, 2, 0x98)), 4),
    decodeMtrace2Reply(reply2(QUERY6, withByte(BLOCK6, 3, 1)), 6),
  ];
  expect(replies.map(({ blocks }) => blocks[0].flowPackets)).toEqual([null, null, null]);
});

test('Mtrace2 keeps the blocks before a cut, and drops a reply with an unknown item or of the other family', () => {
  expect(decodeMtrace2Reply(reply2(QUERY, BLOCK2, BLOCK2.subarray(0, 30)), 4).blocks).toEqual([
    READ,
  ]);
  expect(
    decodeMtrace2Reply(reply2(QUERY, BLOCK2, hex('05 0008 00 0001 0003')), 4).blocksBefore,
  ).toBe(3);
  expect(decodeMtrace2Reply(reply2(QUERY, BLOCK2, hex('07 0004 00')), 4)).toBeUndefined();
  expect(decodeMtrace2Reply(reply2(QUERY, BLOCK2, hex('04 0000 00')), 4)).toBeUndefined();
  expect(decodeMtrace2Reply(reply2(QUERY6, BLOCK6), 4)).toBeUndefined();
});

test('a reply belongs to its own query alone', () => {
  const address = (first) =>
    fc
      .uint8Array({ minLength: 3, maxLength: 3 })
      .map((rest) => addressIn(Buffer.of(first, ...rest)));
  const query = fc.record({
    id: fc.nat(0xffff),
    hops: fc.integer({ min: 1, max: 255 }),
    source: address(10),
    group: fc.option(address(232)),
    client: address(198),
  });
  holds(query, query, fc.constantFrom(...Object.keys(QUERY)), (ours, other, field) => {
    const changed = { ...ours, [field]: other[field] };
    for (const read of [
      decodeMtraceReply(reply(changed, BLOCK)),
      decodeMtrace2Reply(reply2(changed, BLOCK2), 4),
    ]) {
      expect(read.query).toEqual(changed);
      expect(isReplyTo(read, ours)).toBe(other[field] === ours[field]);
    }
  });
  const one = { ...QUERY, hops: 1 };
  expect(isReplyTo(decodeMtraceReply(reply(one)), one)).toBe(false);
  expect(isReplyTo(decodeMtraceReply(reply(one, BLOCK, BLOCK)), one)).toBe(false);
});

test('mtrace drops a reply with any bit changed, or with part of a block', () => {
  const whole = reply(QUERY, BLOCK, BLOCK);
  holds(fc.nat(whole.length - 1), fc.nat(7), fc.integer({ min: 1, max: 31 }), (at, bit, kept) => {
    const changed = Buffer.from(whole);
    changed[at] ^= 1 << bit;
    expect(decodeMtraceReply(changed)).toBeUndefined();
    expect(decodeMtraceReply(reply(QUERY, BLOCK, BLOCK.subarray(0, kept)))).toBeUndefined();
  });
});

test('no damage makes a decoder throw, or find more blocks than were sent', () => {
  const decoders = [
    [
      reply(QUERY, BLOCK, BLOCK),
      (bytes) => decodeMtraceReply(bytes.length < 4 ? bytes : sealed(bytes)),
    ],
    [reply2(QUERY, BLOCK2, BLOCK2), (bytes) => decodeMtrace2Reply(bytes, 4)],
    [reply2(QUERY6, BLOCK6, BLOCK6), (bytes) => decodeMtrace2Reply(bytes, 6)],
  ];
  for (const [whole, decode] of decoders)
    holds(mangled(whole), (bytes) => (decode(Buffer.from(bytes))?.blocks.length ?? 0) <= 2);
});

const CAPTURE = join(
  process.env.CAPTURES ?? join(import.meta.dirname, '../../../shared/captures'),
  'igmp-mtrace.pcap',
);

test.skipIf(!existsSync(CAPTURE))("real routers' mtrace is read as tshark reads it", () => {
  const options = { encoding: 'utf8', stdio: 'pipe' };
  const tshark = (...args) =>
    JSON.parse(execFileSync('tshark', ['-r', CAPTURE, '-Tjson', ...args], options)).map(
      ({ _source }) => _source.layers,
    );
  const [query, request] = tshark('-x').map((layers) => hex(layers.igmp_raw[0]));
  const names = {
    incoming: 'q_inaddr',
    outgoing: 'q_outaddr',
    upstream: 'q_prevrtr',
    packetsIn: 'q_inpkt',
    packetsOut: 'q_outpkt',
    flowPackets: 'q_total',
    ttlThreshold: 'q_fwd_ttl',
  };
  const fields = [...Object.values(names), 'q_fwd_code', 'q_id', 'max_hops', 'saddr', 'raddr'];
  const [, theirs] = tshark(...fields.map((name) => `-eigmp.mtrace.${name}`));
  const field = (name) => theirs[`igmp.mtrace.${name}`];

  // The capture ends with the request on its way, which differs from a response only in its type.
  expect([checksumOf(query), checksumOf(request), decodeMtraceReply(request)]).toEqual([
    0,
    0,
    undefined,
  ]);
  const ours = decodeMtraceReply(sealed(request));
  for (const [name, their] of Object.entries(names))
    expect(ours.blocks.map((block) => String(block[name]))).toEqual(field(their));
  expect(ours.blocks.map(({ code }) => code)).toEqual(
    field('q_fwd_code').map((code) => forwardingCode(Number(code))),
  );
  const { id, hops, source, client } = ours.query;
  expect([id, hops, source, client].map(String)).toEqual(
    ['q_id', 'max_hops', 'saddr', 'raddr'].flatMap(field),
  );
  // Its client asked for the response at another address.
  const shared = (bytes) => [bytes.subarray(0, 2), bytes.subarray(4, 16), bytes.subarray(20)];
  expect(shared(encodeMtraceQuery(ours.query))).toEqual(shared(query));
});
