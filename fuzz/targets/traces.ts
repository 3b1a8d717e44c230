/** Answers to traces, through to an agent's path and the view of `hpmm mtrace`. A record is a kind and an answer. */
import { equal } from 'node:assert/strict';
import { bytesOf, isRoutedHost } from '../../src/packet/address.ts';
import { checksumOf } from '../../src/packet/checksum.ts';
import { decodeMtraceReply, mtraceIdIn } from '../../src/packet/mtrace-igmp.ts';
import { isReplyTo } from '../../src/packet/mtrace.ts';
import { decodeMtrace2Reply } from '../../src/packet/mtrace2.ts';
import { datagramOf, icmpErrorOf } from '../../src/probe/arrival.ts';
import { endingOf } from '../../src/probe/ending.ts';
import { lossByHop } from '../../src/probe/hop-loss.ts';
import * as paths from '../../src/probe/paths.ts';
import { continued, multicastView, unicastView } from '../../src/probe/trace-view.ts';
import * as made from '../../test/made/mtrace.ts';
import { joined, pick, recordsIn } from '../records.ts';

export const parsers = /packet\/mtrace|probe\/(arrival|ending|hop-loss|paths|trace-view)/;

const KINDS = ['mtrace', 'mtrace2', 'mtrace2 in IPv6', 'ICMP', 'ICMPv6'];
const SOCKADDR = Buffer.alloc(28);
const ERROR_BYTES = 16 + SOCKADDR.length;
const RANGE = { fromHop: 1, toHop: 8 };

const recordOf = (kind, ...parts) => Buffer.concat([Buffer.of(KINDS.indexOf(kind)), ...parts]);

export function seeds() {
  const { QUERY, QUERY6, BLOCK, BLOCK2, BLOCK6, reply, reply2 } = made;
  const ipHeader = Buffer.alloc(20).fill(0x45, 0, 1);
  const expired = (kind, fields, gap, from) =>
    recordOf(kind, Buffer.of(0, 0, 0, 0, ...fields), Buffer.alloc(gap), bytesOf(from));
  const replies = [
    recordOf('mtrace', ipHeader, reply(QUERY, BLOCK, BLOCK)),
    recordOf('mtrace2', reply2(QUERY, BLOCK2, BLOCK2)),
    recordOf('mtrace2 in IPv6', reply2(QUERY6, BLOCK6, BLOCK6)),
  ];
  return [
    ...replies.map((each) => [each, each]),
    [replies[1], expired('ICMP', [2, 11, 0], 13, '198.18.4.1')],
    [replies[2], expired('ICMPv6', [3, 3, 0], 17, '2001:db8:4::1')],
  ].map(joined);
}

export function fuzz(input) {
  const [replies, errors] = [[], []];
  let family = 4;
  for (const record of recordsIn(input, 1)) {
    const kind = pick(KINDS, record[0]);
    family = kind.endsWith('6') ? 6 : 4;
    const message = { family, name: SOCKADDR, bytes: record.subarray(1) };
    // The kernel fills a structure of a fixed length.
    if (kind.startsWith('ICMP'))
      errors.push(icmpErrorOf(message, Buffer.concat([message.bytes], ERROR_BYTES)));
    else if (kind === 'mtrace') replies.push(firstVersionReply(datagramOf(message, true).bytes));
    else replies.push(decodeMtrace2Reply(datagramOf(message, false).bytes, family));
  }
  const query = family === 4 ? made.QUERY : made.QUERY6;
  const taken = replies.filter((reply) => reply && isReplyTo(reply, query));
  follow(query, taken[0]?.blocks ?? [], taken.at(-1)?.blocks ?? [], errors);
}

/** No mutation would keep the checksum right. */
function firstVersionReply(bytes) {
  if (mtraceIdIn(bytes) !== undefined) bytes.writeUInt16BE(checksumOf(bytes.fill(0, 2, 4)), 2);
  return decodeMtraceReply(bytes);
}

function follow({ source, client }, blocks, later, errors) {
  const obstacle = errors.find((error) => error && error.type !== 'expired');
  const hops = errors.map((error) => error?.from ?? null);
  const isComplete = obstacle?.from === source;
  const ends = { source, own: [`${client}/24`] };
  const sighting = paths.combine(
    paths.multicastSighting(blocks, ends),
    paths.unicastSighting(1, { hops, isComplete }, ends),
  );
  const named = paths.answerFrom(sighting, RANGE).hops.filter((hop) => hop !== null);
  equal(new Set(named.filter(isRoutedHost)).size, named.length, 'a path names each router once');

  const trace = { version: 'mtrace2', router: client, blocks, isRefused: false, damaged: 0 };
  const ending = endingOf(blocks, source) ?? 'silence';
  const view = multicastView({ ...trace, ending }, lossByHop(blocks, blocks, later, 64));
  JSON.stringify(
    continued(view, unicastView({ hops, obstacle, ending: isComplete ? 'source' : 'stopped' })),
  );
}
