import { existsSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { words } from '../../sim/frames.ts';
import { bytes, encoded } from '../../sim/virtual/control-frames.ts';
import { surveyReplies } from '../../src/hierarchy/survey-messages.ts';
import { decodeMrinfo, encodeMrinfoQuery } from '../../src/packet/mrinfo.ts';
import { parsePim } from '../../src/packet/pim.ts';
import { adjacenciesOf } from '../../src/probe/mrinfo-answer.ts';
import { expectMrinfoAsTshark } from '../map/as-tshark.ts';
import { neighboursMessage, withChecksum } from '../made/mrinfo.ts';
import { holds, mangled } from '../property.ts';

const FOLDER = process.env.CAPTURES ?? join(import.meta.dirname, '../../../shared/captures');
const CAPTURE = join(FOLDER, 'dvmrp-mrinfo.pcap');
const ANSWER = neighboursMessage(
  ['10.0.0.1', ['10.0.0.2', '10.0.0.3']],
  ['10.0.1.1', ['0.0.0.0'], 0x50],
);

const address = fc.ipV4().filter((each) => each !== '0.0.0.0');
const row = fc.tuple(
  address,
  fc.array(address, { maxLength: 5 }),
  fc.nat(255),
  fc.nat(255),
  fc.nat(255),
);

test.runIf(existsSync(CAPTURE))(
  "a real router's query and answer decode as in tshark",
  async () => {
    const messages = await expectMrinfoAsTshark(CAPTURE);
    expect(messages.map(({ type }) => type)).toEqual(['ask', 'neighbours']);
  },
);

test('any answer is read back', () => {
  holds(fc.array(row, { maxLength: 8 }), (rows) => {
    expect(decodeMrinfo(neighboursMessage(...rows)).interfaces).toMatchObject(
      rows.map(([address, neighbours, flags, metric, threshold]) => ({
        address,
        neighbours,
        metric,
        threshold,
        isTunnel: flags % 2 === 1,
        isLeaf: flags >= 128,
      })),
    );
  });
});

test('whatever comes, the station is told something that it takes', () => {
  holds(mangled(ANSWER), (message) => {
    const adjacencies = adjacenciesOf('10.0.0.1', [
      { from: '10.0.0.1', bytes: withChecksum(message) },
    ]);
    surveyReplies['survey-mrinfo'].parse({ hasAsked: true, adjacencies });
  });
});

test('an answer that is damaged or cut short is no answer', () => {
  expect(decodeMrinfo(Buffer.from(ANSWER).fill(9, 8, 9))).toBeUndefined();
  expect(decodeMrinfo(withChecksum(ANSWER.subarray(0, -2)))).toBeUndefined();
});

test("an answer may come in parts and from another of the router's addresses, beside other routers'", () => {
  const received = [
    ['10.0.1.1', neighboursMessage(['10.0.2.1', []])],
    ['10.7.0.1', neighboursMessage(['10.7.0.1', ['10.0.0.1']])],
    ['10.0.0.1', encodeMrinfoQuery()],
    ['10.0.1.1', ANSWER],
    ['10.0.1.1', ANSWER],
  ].map(([from, bytes]) => ({ from, bytes }));
  expect(adjacenciesOf('10.0.0.1', received)).toMatchObject([
    { address: '10.0.2.1', neighbour: null },
    { address: '10.0.0.1', neighbour: '10.0.0.2', isUp: true },
    { address: '10.0.0.1', neighbour: '10.0.0.3' },
    { address: '10.0.1.1', neighbour: null, isUp: false },
  ]);
  expect(adjacenciesOf('10.0.0.2', received)).toEqual([]);
});

test("a hello's address list is read, and damage to it leaves the hello", () => {
  const start = bytes([0x20, 0, 0, 0], words(1, 2, 30));
  const options = bytes(words(24, 24), encoded('10.0.0.9'), encoded('2001:db8::9'));
  expect(parsePim(bytes(start, options)).addresses).toEqual(['10.0.0.9', '2001:db8::9']);
  holds(mangled(options), (damaged) => {
    expect(parsePim(bytes(start, damaged))).toMatchObject({ type: 'hello', holdMs: 30_000 });
  });
});
