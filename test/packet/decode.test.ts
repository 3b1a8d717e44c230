import fc from 'fast-check';
import { expect, test } from 'vitest';
import { udpFrame } from '../../sim/frames.ts';
import { Datagram } from '../../src/packet/datagram.ts';
import { decodeFrame, LINK } from '../../src/packet/decode.ts';
import { WRAPPINGS } from '../made/wrappings.ts';
import { holds, mangled } from '../property.ts';

const FLOWS = [
  { source: '198.18.1.1', group: '239.1.1.1', port: 5004 },
  { source: '2001:db8::1', group: 'ff3e::8000:1', port: 5004 },
];
const payloads = fc.uint8Array({ maxLength: 300, size: 'max' });

function decode(frame, link = LINK.ethernet) {
  const datagram = new Datagram();
  datagram.bytes = new DataView(Uint8Array.from(frame).buffer);
  return { result: decodeFrame(datagram, link, 0, frame.length), datagram };
}

test.each(FLOWS)('a frame to $group gives back its fields, padding or not', (flow) => {
  holds(payloads, fc.nat(255), fc.nat(20), (payload, ttl, padding) => {
    const { result, datagram } = decode([
      ...udpFrame({ ...flow, payload, ttl }),
      ...Buffer.alloc(padding),
    ]);
    expect([result, datagram.flow(), datagram.ttl]).toEqual(['flow', flow, ttl]);
    expect(
      new Uint8Array(datagram.bytes.buffer, datagram.payloadAt, datagram.capturedLength),
    ).toEqual(payload);
  });
});

test.each(FLOWS)('no damage to a frame to $group makes the decoder read past its end', (flow) => {
  holds(mangled(udpFrame({ ...flow, payload: Buffer.alloc(16) })), (frame) => {
    const { result, datagram } = decode(frame);
    return result !== 'flow' || datagram.payloadAt + datagram.capturedLength <= frame.length;
  });
});

test('the short cut for usual frames gives what the layers give for the same frame with a tag', () => {
  const usual = udpFrame({ ...FLOWS[0], payload: Buffer.from('0123456789abcdef') });
  const changes = fc.array(fc.tuple(fc.nat(usual.length - 1), fc.nat(255)), { maxLength: 2 });
  const fieldsOf = ({ datagram }, tagBytes) =>
    datagram.kind === 'flow'
      ? { ...datagram, bytes: undefined, payloadAt: datagram.payloadAt - tagBytes }
      : datagram.kind;
  holds(changes, fc.nat(24), (bytes, cut) => {
    const frame = [...usual];
    for (const [at, byte] of bytes) frame[at] = byte;
    const whole = [...frame, 0, 0, 0, 0].slice(0, usual.length + 4 - cut);
    const tagged = whole.toSpliced(12, 0, 0x81, 0, 0, 0);
    expect(fieldsOf(decode(whole), 0)).toEqual(fieldsOf(decode(tagged), 4));
  });
});

test.each(FLOWS)(
  'the id of a packet to $group outlasts routers, VLAN tags and a short snap',
  (flow) => {
    holds(payloads, (payload) => {
      const forwarded = udpFrame({ ...flow, payload, ttl: 3 }).fill(9, 6, 12);
      const tagged = [...forwarded.subarray(0, 12), 0x81, 0, 0, 10, ...forwarded.subarray(12)];
      expect(decode(tagged.slice(0, 130)).datagram).toMatchObject({
        id: decode(udpFrame({ ...flow, payload })).datagram.id,
        vlan: 10,
      });
    });
  },
);

test.each([
  ['198.18.1.1', '198.18.2.2', 'unicast'],
  ['198.18.1.1', '224.0.0.251', 'link-local'],
  ['fe80::1', 'ff02::fb', 'link-local'],
])('UDP from %s to %s is %s', (source, group, kind) => {
  expect(decode(udpFrame({ source, group, port: 5353, payload: Buffer.alloc(9) })).result).toBe(
    kind,
  );
});

test.each(Object.entries(WRAPPINGS))(
  'no damage to a frame in %s makes the decoder read past its end',
  (_name, { link, wrap }) => {
    holds(mangled(wrap(udpFrame({ ...FLOWS[0], payload: Buffer.alloc(16) }))), (frame) => {
      const { result, datagram } = decode(frame, link);
      return (
        result === 'other' ||
        result === 'malformed' ||
        datagram.payloadAt + datagram.capturedLength <= frame.length
      );
    });
  },
);
