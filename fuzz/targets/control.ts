/** IGMP, MLD, PIM, SAP, RTCP and ICMP unreachables, heard by an agent that watches the flows they speak of. A record is a pause, a carrier, a speaker and a message. */
import assert from 'node:assert';
import { deflateSync } from 'node:zlib';
import { ipFrame, udpFrame, words } from '../../sim/frames.ts';
import { decoded } from '../../sim/virtual/streams.ts';
import { XrReporter } from '../../src/agent/xr-reporter.ts';
import { PROTOCOL } from '../../src/packet/datagram.ts';
import { parseRtcp } from '../../src/packet/rtcp.ts';
import { encodeReceiverReport } from '../../src/packet/rtcp-report.ts';
import { SAP_PORT } from '../../src/packet/sap.ts';
import * as made from '../../test/made/control.ts';
import { FLOW, FLOW6, stream } from '../../test/made/traffic.ts';
import { unreachable } from '../../test/made/unreachables.ts';
import { LoneAgent } from '../lone-agent.ts';
import { joined, pauseMsOf, pick, recordsIn } from '../records.ts';

export const parsers =
  /packet\/(membership|pim|sap|rtcp|rtcp-xr|cursor|unreachable)\.|control\/|detect\/(storms|unreachable|busiest)/;

const SAP_HEADER_BYTES = 8;
const ip = (protocol, prefix, group) => (speaker, payload) =>
  ipFrame(protocol, { source: prefix + speaker, group, payload });
const udp = (group, port) => (speaker, payload) =>
  udpFrame({ source: `198.18.2.${speaker}`, group, port, payload });

/** What stands in braces is repeated. */
const stretched = (body) =>
  Buffer.from(
    body
      .toString('latin1')
      .replace(/{([^}]{1,16})}/g, (_, part) => part.repeat(4000))
      .slice(0, 70_000),
    'latin1',
  );

const CARRIERS = {
  igmp: ip(PROTOCOL.igmp, '198.18.2.', '224.0.0.22'),
  mld: ip(PROTOCOL.icmpv6, 'fe80::', 'ff02::16'),
  pim: ip(PROTOCOL.pim, '198.18.2.', '224.0.0.13'),
  pim6: ip(PROTOCOL.pim, 'fe80::', 'ff02::d'),
  rtcp: udp(FLOW.group, 5005),
  unicastRtcp: udp(FLOW.source, 5005),
  sap: udp('224.2.127.254', SAP_PORT),
  // No mutation would get through zlib's checksum, or make a text as long as one that inflates.
  deflatedSap: (speaker, message) => {
    const [header, body] = [
      message.subarray(0, SAP_HEADER_BYTES),
      message.subarray(SAP_HEADER_BYTES),
    ];
    return CARRIERS.sap(speaker, Buffer.concat([header, deflateSync(stretched(body))]));
  },
  icmp: ip(PROTOCOL.icmp, '198.18.2.', FLOW.source),
  icmpv6: ip(PROTOCOL.icmpv6, '2001:2::', FLOW6.source),
};

/** No input is long enough for a storm, so an unreachable is heard so many times. */
const STORM_REPEATS = 500;

const FLOWS = [FLOW, FLOW6].flatMap((flow) => stream({ seconds: 0.14, ...flow }));

function recordOf(carrier, frame, speaker = 1) {
  const lead = Buffer.of(130, Object.keys(CARRIERS).indexOf(carrier), speaker);
  return Buffer.concat([lead, decoded(frame).payload()]);
}

export function seeds() {
  const stories = [
    ['igmp', 'pim', '198.18.2.1', FLOW],
    ['mld', 'pim6', 'fe80::1', FLOW6],
  ].flatMap(([membership, pim, host, flow]) => {
    const { source, group } = flow;
    const say = (carrier, ...frames) => frames.map((frame, at) => recordOf(carrier, frame, at));
    return [
      say(membership, made.query(host), made.report(host, group), made.leave(host, group)),
      say(membership, made.query(host, { isNewest: true }), made.query(host, { group })),
      say(
        membership,
        ...['allow', 'block', 'toExclude'].map((type) => made.change(host, type, group, [source])),
      ),
      say(pim, made.hello(host), made.assertion(host, flow)),
      ...['source', 'shared'].map((tree) =>
        say(
          pim,
          ...['join', 'prune'].map((action) => made.joinPrune(host, host, action, flow, tree)),
        ),
      ),
      say('sap', made.announcement('News', flow)),
    ];
  });
  const reception = { senderSsrc: 7, lost: 3, fraction: 9, cname: 'viewer' };
  const report = made.receiverReport('198.18.2.9', FLOW.group, reception);
  const [senderReport, goodbye] = [words(0x80c8, 6, ...Array(12).fill(0)), words(0x81cb, 1, 0, 99)];
  const traces = [0, 2].map((thinning) => ({
    senderSsrc: 7,
    thinning,
    beginSeq: 65_500,
    endSeq: 164,
    received: new Uint8Array(200 >> thinning).fill(1, 20).fill(0, 40, 43),
  }));
  const reports = [
    recordOf('rtcp', made.lossReport('198.18.2.9', FLOW.group, traces)),
    recordOf('rtcp', CARRIERS.rtcp(1, encodeReceiverReport({ ssrc: 5, cname: 'tv', traces })), 4),
    recordOf('rtcp', report),
    recordOf('unicastRtcp', report, 3),
    recordOf('rtcp', CARRIERS.rtcp(1, Buffer.concat([senderReport, goodbye]))),
  ];
  // Its first flag says that it is compressed.
  const deflatable = recordOf('deflatedSap', made.announcement('{News}{\nm=}', FLOW)).fill(
    0x21,
    3,
    4,
  );
  const storms = [
    ['icmp', { source: FLOW.source }],
    ['icmpv6', { router: '2001:2::1', source: FLOW6.source, destination: '2001:db8::1' }],
  ].map(([carrier, fields]) => Array(3).fill(recordOf(carrier, unreachable(fields))));
  return [...stories, reports, [deflatable], ...storms].map(joined);
}

export function fuzz(input) {
  const agent = new LoneAgent();
  const reporter = new XrReporter('h', [{ address: FLOW.group, bits: 32 }], agent.core, () => 0);
  for (const { frame } of FLOWS) agent.capture(frame);
  for (const record of recordsIn(input, 3)) {
    const [pause, carrier, speaker] = record;
    agent.wait(pauseMsOf(pause));
    for (const { payload } of reporter.tick(agent.nowMs).packets) assert(parseRtcp(payload));
    const frame = pick(Object.values(CARRIERS), carrier)(speaker, record.subarray(3));
    const repeats = decoded(frame).kind === 'unreachable' ? STORM_REPEATS : 1;
    for (let left = repeats; left > 0; left--) agent.capture(frame, { outgoing: speaker === 2 });
  }
  agent.finish();
  for (const { blocks } of agent.core.observer.sessions.lossReportsOf(FLOW, [7], 0))
    for (const { firstSeq, step } of blocks) assert(Number.isSafeInteger(firstSeq / step));
}
