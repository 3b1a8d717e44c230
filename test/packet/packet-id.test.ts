import { expect, test } from 'vitest';
import { udpFrame } from '../../sim/frames.ts';
import { decoded } from '../../sim/virtual/streams.ts';
import { FLOW, FLOW6, mpegts } from '../made/traffic.ts';

const counting = (length) => Buffer.from(Array.from({ length }, (_, index) => index));

test('ids are those of protocol version 1, which agents of other releases compare theirs with', () => {
  const payloads = [counting(0), counting(7), counting(64), counting(200), mpegts()(3)];
  const ids = [FLOW, FLOW6].flatMap((flow) =>
    payloads.map((payload) => decoded(udpFrame({ ...flow, ipId: 7, payload })).id),
  );
  expect(ids).toEqual([
    -592624051, -752122723, -1835240160, -1637046647, 1076426679, -1677052233, 1051921275, 92531669,
    -1718724557, 827602476,
  ]);
});
