import fc from 'fast-check';
import { expect, test } from 'vitest';
import { rtpPacket } from '../../sim/frames.ts';
import { Chance } from '../../sim/virtual/chance.ts';
import { range } from '../made/traffic.ts';
import { holds } from '../property.ts';
import { watching } from './watching.ts';

const packet = (number, fields = {}) =>
  rtpPacket(
    { sequence: number, timestamp: number * 900, ssrc: 7, payloadType: 96, ...fields },
    Buffer.alloc(4),
  );
const stream = (numbers, fields) => numbers.map((number) => packet(number, fields));
const HEALTHY = { lost: 0, duplicated: 0, reordered: 0 };

test('loss and duplicates are counted apart, wherever the sequence starts', () => {
  const copies = fc.array(fc.constantFrom(1, 1, 1, 0, 2), { minLength: 200, maxLength: 200 });
  holds(fc.integer({ min: 65_000, max: 65_600 }), copies, (first, middle) => {
    const times = [...Array(20).fill(1), ...middle, 1];
    const numbers = times.flatMap((count, index) => Array(count).fill(first + index));
    const [lost, duplicated] = [0, 2].map((count) => times.filter((each) => each === count).length);
    expect(watching(stream(numbers))).toMatchObject({ lost, duplicated, reordered: 0 });
  });
});

test('a late packet across the wrap is one reordered packet', () => {
  const numbers = [...range(65_400, 65_535), 65_536, 65_537, 65_535, ...range(65_538, 65_600)];
  expect(watching(stream(numbers))).toMatchObject({ ...HEALTHY, reordered: 1 });
});

test.each([
  ['a new SSRC', stream(range(40_000, 40_300), { ssrc: 8 })],
  ['a far higher sequence number', stream(range(20_000, 20_300))],
  ['the first sequence number again', stream(range(0, 300))],
  [
    'an SSRC that changes all the time',
    range(300, 600).map((number) => packet(number, { ssrc: number })),
  ],
])('a sender that goes on with %s has lost nothing', (_title, second) => {
  expect(watching([...stream(range(0, 300)), ...second])).toMatchObject(HEALTHY);
});

test('loss is still found after a restart', () => {
  const second = stream([...range(9000, 9100), ...range(9103, 9200)]);
  expect(watching([...stream(range(0, 300)), ...second])).toMatchObject({
    ...HEALTHY,
    lost: 3,
  });
});

test('two SSRCs in one flow are followed apart', () => {
  const packets = range(0, 200).flatMap((number) => [
    packet(number),
    packet(number + 30_000, { ssrc: 8 }),
  ]);
  expect(watching(packets.toSpliced(101, 1))).toMatchObject({ ...HEALTHY, lost: 1 });
});

test('jitter settles at the difference between neighbouring delays', () => {
  const packets = range(0, 600).map((number) =>
    Object.assign(packet(number), { timeMs: number * 10 + (number % 2) * 3 }),
  );
  expect(watching(packets).jitterMs).toBeCloseTo(3, 3);
});

test('random bytes are never taken for RTP', () => {
  const chance = new Chance(1);
  expect(watching(range(0, 50_000).map(() => chance.bytes(24)))).toMatchObject({
    protocol: 'opaque',
    lost: null,
  });
});

test('market data that starts like RTP is not taken for it', () => {
  const chance = new Chance(1);
  const quote = (number) => packet(number, { timestamp: chance.below(2 ** 32) });
  expect(watching(range(0, 2000).map(quote))).toMatchObject({ protocol: 'opaque', jitterMs: null });
});
