import fc from 'fast-check';
import { expect, test } from 'vitest';
import { udpFrame } from '../../sim/frames.ts';
import { Datagram } from '../../src/packet/datagram.ts';
import { decodeEthernet } from '../../src/packet/decode.ts';
import { holds, mangled } from '../property.ts';

const FLOWS = [
  { source: '198.18.1.1', group: '239.1.1.1', port: 5004 },
  { source: '2001:db8::1', group: 'ff3e::8000:1', port: 5004 },
];
const payloads = fc.uint8Array({ maxLength: 300, size: 'max' });

function decode(frame) {
  const datagram = new Datagram();
  datagram.bytes = new DataView(Uint8Array.from(frame).buffer);
  return { result: decodeEthernet(datagram, 0, frame.length), datagram };
}

test.each(FLOWS)('a frame to $group gives back its fields, padding or not', (flow) => {
  holds(payloads, fc.nat(255), fc.nat(20), (payload, ttl, padding) => {
    const { result, datagram } = decode([
      ...udpFrame({ ...flow, payload, ttl }),
      ...Buffer.alloc(padding),
    ]);
    expect([result, datagram.flow(), datagram.ttl]).toEqual(['datagram', flow, ttl]);
    expect(
      new Uint8Array(datagram.bytes.buffer, datagram.payloadAt, datagram.capturedLength),
    ).toEqual(payload);
  });
});

test.each(FLOWS)('no damage to a frame to $group makes the decoder read past its end', (flow) => {
  holds(mangled(udpFrame({ ...flow, payload: Buffer.alloc(16) })), (frame) => {
    const { result, datagram } = decode(frame);
    return result !== 'datagram' || datagram.payloadAt + datagram.capturedLength <= frame.length;
  });
});

test.each(FLOWS)(
  'the id of a packet to $group outlasts routers, VLAN tags and a short snap',
  (flow) => {
    holds(payloads, (payload) => {
      const forwarded = udpFrame({ ...flow, payload, ttl: 3 }).fill(9, 6, 12);
      const tagged = [...forwarded.subarray(0, 12), 0x81, 0, 0, 10, ...forwarded.subarray(12)];
      expect(decode(tagged.slice(0, 128)).datagram).toMatchObject({
        id: decode(udpFrame({ ...flow, payload })).datagram.id,
        vlan: 10,
      });
    });
  },
);

test.each([
  ['198.18.1.1', '198.18.2.2'],
  ['198.18.1.1', '224.0.0.251'],
  ['fe80::1', 'ff02::fb'],
])('UDP from %s to %s is no flow', (source, group) => {
  expect(decode(udpFrame({ source, group, port: 5353, payload: Buffer.alloc(9) })).result).toBe(
    'other',
  );
});
