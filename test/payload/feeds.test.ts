import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { saved, tshark } from '../made/files.ts';
import { iex, mold, random, range, stream } from '../made/traffic.ts';
import { holds } from '../property.ts';
import { watching } from './watching.ts';

describe.each([
  ['moldudp64', mold],
  ['iex-tp', iex],
])('%s', (protocol, packet) => {
  const feed = (messages) => range(0, 100).map((index) => packet(1 + index * messages, messages));

  test('heartbeats and bundles of messages are no loss', () => {
    const packets = [...feed(3), packet(301, 0), packet(301, 0), packet(301, 5), packet(306, 1)];
    expect(watching(packets)).toMatchObject({ protocol, lost: 0, duplicated: 0, lostMessages: 0 });
  });

  test('lost messages are counted, and their datagrams only where that can be known', () => {
    expect(watching(feed(1).toSpliced(50, 1))).toMatchObject({ lost: 1, lostMessages: 1 });
    expect(watching(feed(3).toSpliced(50, 2))).toMatchObject({ lost: null, lostMessages: 6 });
    const numbered = feed(3).map((each, ipId) => Object.assign(each, { ipId }));
    expect(watching(numbered.toSpliced(50, 2))).toMatchObject({ lost: 2, lostMessages: 6 });
  });

  test('a heartbeat reveals that the last message was lost', () => {
    expect(watching([...feed(1), packet(102, 0)])).toMatchObject({ lost: 1 });
  });

  test('late packets, copies and retransmissions are no loss', () => {
    const all = feed(2);
    const packets = [
      ...all.slice(0, 50),
      all[51],
      all[50],
      all[52],
      all[52],
      all[9],
      all[10],
      ...all.slice(53),
    ];
    expect(watching(packets)).toMatchObject({
      lost: 0,
      lostMessages: 0,
      reordered: 1,
      duplicated: 1,
    });
  });

  test('a feed that starts again from 1 has lost nothing', () => {
    expect(watching([...feed(2), ...feed(3)])).toMatchObject({ lost: 0, duplicated: 0 });
  });
});

test('tshark reads MoldUDP64 as it is made here', () => {
  const [path] = saved({ feed: stream({ seconds: 0.01, payload: () => mold(70_000, 2) }) });
  const fields = ['moldudp64.sequence', 'moldudp64.count', 'moldudp64.msglen'];
  expect(tshark(path, fields, '-d', 'udp.port==5004,moldudp64')).toEqual([['70000', '2', '6,6']]);
});

describe('an unknown counter', () => {
  function counted(
    numbers,
    { offset = 4, bytes = 4, isLittleEndian = false, fill = random(60) } = {},
  ) {
    return numbers.map((number) => {
      const field = Buffer.alloc(8);
      field.writeBigUInt64LE(BigInt(number));
      const payload = fill(number);
      (isLittleEndian ? field.subarray(0, bytes) : field.subarray(0, bytes).reverse()).copy(
        payload,
        offset,
      );
      return payload;
    });
  }
  const zeros = () => Buffer.alloc(60);

  test('is found at any offset, width and byte order, and counts from the first packet', () => {
    const layouts = fc.record({
      offset: fc.nat(48),
      bytes: fc.constantFrom(2, 3, 4, 6, 8),
      isLittleEndian: fc.boolean(),
      fill: fc.constantFrom(zeros, random(60)),
    });
    const firsts = fc.oneof(
      fc.nat(300),
      fc.nat(2 ** 31),
      fc.integer({ min: 2 ** 32 - 600, max: 2 ** 32 }),
    );
    holds(
      layouts,
      firsts,
      fc.uniqueArray(fc.integer({ min: 2, max: 597 }), { maxLength: 5 }),
      (layout, first, missing) => {
        const numbers = range(0, 600)
          .filter((index) => !missing.includes(index))
          .map((index) => first + index);
        expect(watching(counted(numbers, layout))).toMatchObject({
          protocol: 'opaque',
          lost: missing.length,
          duplicated: 0,
        });
      },
    );
  });

  test('is named once it has carried over', () => {
    const layout = { offset: 9, isLittleEndian: true, fill: zeros };
    expect(watching(counted(range(0, 300), layout)).counter).toEqual({
      offset: 9,
      bits: 32,
      byteOrder: 'little',
    });
  });

  test('is found in packets of any length', () => {
    const fill = random((number) => 20 + ((number * 37) % 400));
    expect(watching(counted(range(0, 900).toSpliced(5, 1).toSpliced(300, 2), { fill })).lost).toBe(
      3,
    );
  });

  test.each([
    ['a restart', [...range(5000, 5300), ...range(0, 300)]],
    ['a restart far ahead', [...range(0, 300), ...range(9e6, 9e6 + 300)]],
    ['a retransmission', [...range(0, 300), 250, 251, 252, ...range(300, 400)]],
    ['a heartbeat without a number', [...range(1, 60), 0, ...range(60, 400)]],
    ['a late packet', [...range(0, 100), 101, 100, ...range(102, 200)]],
  ])('sees no loss in %s', (_title, numbers) => {
    expect(watching(counted(numbers)).lost).toBe(0);
  });

  test('is not a field that counts messages, when a byte says how many there are', () => {
    const bundle = (number) => Buffer.concat([Buffer.of(number === 200 ? 3 : 1), Buffer.alloc(59)]);
    expect(
      watching(counted([...range(0, 201), ...range(203, 400)], { fill: bundle })).lost,
    ).toBeNull();
  });

  test('is not a field that counts messages, when packets grow with its steps', () => {
    const numbers = range(0, 1000).filter((number) => number < 100 || number % 50 !== 1);
    const fill = random((number) => (number >= 100 && number % 50 === 0 ? 80 : 40));
    expect(watching(counted(numbers, { fill })).lost).toBeNull();
  });

  test('still shows a gap beside a heartbeat without a number', () => {
    expect(watching(counted([...range(1, 100), 0, ...range(103, 400)])).lost).toBe(3);
  });

  test('gives no count for a gap that a longer packet may explain', () => {
    const fill = random((number) => (number === 99 ? 80 : 40));
    expect(watching(counted([...range(0, 100), ...range(103, 400)], { fill })).lost).toBeNull();
  });

  test('is not the time of day', () => {
    const seconds = range(0, 600).map((index) => 1.8e9 + index * 1.004);
    const stamped = counted(seconds.map(Math.floor)).map((each, index) =>
      Object.assign(each, { timeMs: seconds[index] * 1000 }),
    );
    expect(watching(stamped).lost).toBeNull();
  });

  test('is not one of several counters that take turns', () => {
    const numbers = range(0, 400).map((index) =>
      index % 9 === 8 ? 40 + Math.floor(index / 9) : index - Math.floor(index / 9),
    );
    expect(watching(counted(numbers)).lost).toBeFalsy();
  });

  test('is not a field of 8 bits', () => {
    expect(watching(counted(range(0, 1000), { bytes: 1, fill: zeros })).lost).toBeNull();
  });

  test('is not a clock that ticks about once a packet', () => {
    const ticks = range(0, 1000).map((index) => index + (index % 9 === 0 ? 1 : 0));
    expect(watching(counted(ticks)).lost).toBeNull();
  });
});
