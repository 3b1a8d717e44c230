import { expect } from 'vitest';
import { decodeMrinfo } from '../../src/packet/mrinfo.ts';
import { Recording } from '../../src/recording/recording.ts';
import { tshark } from '../made/files.ts';

const CODES = { ask: '0x05', neighbours: '0x06' };
const each = (read) => (message) => message.interfaces.flatMap(read).join();
const flag = (name) => each((where) => Number(where[name]));
const hex = (number) => `0x${number.toString(16).padStart(2, '0')}`;

const FIELDS = {
  '_ws.expert.message': () => '',
  'dvmrp.checksum.status': () => '1',
  'dvmrp.v3.code': ({ type }) => CODES[type],
  'dvmrp.maj_ver': ({ version }) => hex(version.major),
  'dvmrp.min_ver': ({ version }) => hex(version.minor),
  'dvmrp.local': each(({ address }) => address),
  'dvmrp.metric': each(({ metric }) => metric),
  'dvmrp.threshold': each(({ threshold }) => threshold),
  'dvmrp.neighbor': each(({ neighbours }) => (neighbours.length > 0 ? neighbours : '0.0.0.0')),
  'dvmrp.flag.tunnel': flag('isTunnel'),
  'dvmrp.flag.down': flag('isDown'),
  'dvmrp.flag.disabled': flag('isDisabled'),
  'dvmrp.flag.querier': flag('isQuerier'),
  'dvmrp.flag.leaf': flag('isLeaf'),
};

/** For a capture of mrinfo alone. Gives its messages. */
export async function expectMrinfoAsTshark(path) {
  const messages = [];
  const recording = await Recording.open(path, path);
  while (recording.next() || (await recording.wait()))
    messages.push(decodeMrinfo(recording.datagram.payload()));
  const ours = messages.map((message) => Object.values(FIELDS).map((read) => read(message)));
  const truths = { True: '1', False: '0' };
  const theirs = tshark(path, Object.keys(FIELDS)).map((row) =>
    row.map((field) => field.replace(/True|False/g, (word) => truths[word])),
  );
  expect(ours).toEqual(theirs);
  return messages;
}
