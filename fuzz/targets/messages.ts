/** The overlay's frames and hellos, into an agent and a station, and then the API's queries. A record is a kind and its bytes. */
import { createHmac } from 'node:crypto';
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys';
import { STATION_SIGNER } from '../../sim/virtual/polling.ts';
import { replySchemas } from '../../src/hierarchy/messages.ts';
import { noticeOf } from '../../src/hierarchy/poll-notice.ts';
import { deflated, encodeReply, encodeRequest } from '../../src/overlay/frames.ts';
import { decodeHello, encodeHello } from '../../src/overlay/hello.ts';
import { stream } from '../../test/made/traffic.ts';
import { EDIT_BYTES, edited } from '../edits.ts';
import { samples } from '../episode.ts';
import { LoneAgent } from '../lone-agent.ts';
import { LoneStation, QUESTIONS } from '../lone-station.ts';
import { joined, pick, recordsIn } from '../records.ts';
import { carriedRequest, replyFrom, requestFrom, unlessMalformed } from '../wire.ts';

export const parsers =
  /overlay\/(frames|hello)|hierarchy\/messages|station\/(directory|http\/fields)/;

const KINDS = ['request', 'sample', 'reply', 'hello', 'query'];
const SECRET = Buffer.alloc(32);
const TAG_BYTES = 32;
const FLOW = stream({ seconds: 0.05 });
const SAMPLES = samples();
const REQUESTS = Object.entries(SAMPLES).flatMap(([kind, all]) =>
  kind.endsWith('reply') ? [] : all,
);
const QUERIES = [
  'state=open&kind=loss&agent=r&group=239.1.1.1&since=2026-01-05&limit=5',
  'since=2026-01-05T09:00:00Z&until=2026-01-05T11:00:00Z',
  'flow=198.18.1.1>239.1.1.1%235004&at=2026-01-05T10:00:05Z',
];

const recordOf = (kind, ...parts) => Buffer.concat([Buffer.of(KINDS.indexOf(kind)), ...parts]);

export async function seeds() {
  const framed = (request) => recordOf('request', encodeRequest(1, 'h1', request));
  const sample = (index) => recordOf('sample', Buffer.of(index, 0, 9 + index, 0, 1, 0));
  const stories = Object.entries(SAMPLES).flatMap(([kind, messages]) =>
    messages.map((message) =>
      kind.endsWith('reply') ? [recordOf('reply', encodeReply(1, message))] : [framed(message)],
    ),
  );
  const [status, reports] = [SAMPLES.status.at(-1), SAMPLES.reports[0]];
  const known = [status, reports].map((request) => sample(REQUESTS.indexOf(request)));
  const identity = await generateKeyPairFromSeed('Ed25519', SECRET);
  return [
    ...stories,
    ...REQUESTS.map((_, index) => [sample(index), sample(index + 1), sample(index)]),
    [
      framed({ type: 'greet' }),
      framed({ type: 'read', flows: status.flows.map(({ flow }) => flow) }),
    ],
    status.flows.flatMap(({ flow }) => [
      framed({ type: 'page', flow, after: { epoch: 1, startMs: 0, count: 2, lost: 0 } }),
      framed({ type: 'loss-reports', flow, withinMs: 1000 }),
      framed({
        type: 'forks',
        flow,
        agents: ['h1', 'h2', 'h3'],
        forks: [{ below: [0, 1], beside: [2] }],
      }),
    ]),
    [0, 1, 2, 3, 4].map((number) =>
      framed({
        type: 'poll',
        notice: noticeOf(
          { poll: 1, question: { loss: 0, windowMs: 1000 }, number, cut: number / 4 },
          STATION_SIGNER,
        ),
        marksHeld: 0,
      }),
    ),
    [recordOf('request', deflated(encodeRequest(1, 'h1', reports)))],
    ...[undefined, identity].map((signer) => [
      recordOf('hello', encodeHello(status.contact, SECRET, signer).subarray(TAG_BYTES)),
    ]),
    ...QUERIES.map((text) => [...known, recordOf('query', Buffer.from(text))]),
  ].map(joined);
}

export async function fuzz(input) {
  const agent = new LoneAgent();
  for (const { frame } of FLOW) agent.capture(frame);
  let station;
  const deliver = async (message) => {
    if (!message) return;
    if (!agent.core.answer(message.from, message.request, agent.nowMs))
      await (station ??= await new LoneStation().start()).answer(message.from, message.request);
    agent.wait(300);
  };
  const takers = {
    request: (bytes) => deliver(unlessMalformed(() => requestFrom(bytes))),
    // Which sound request, from whom, and an edit. Every mutation of so few bytes counts.
    sample: (bytes) => {
      if (bytes.length < 2 + EDIT_BYTES) return;
      const request = edited(pick(REQUESTS, bytes[0]), bytes.subarray(2));
      const own = pick(REQUESTS, bytes[0]).reports?.[0].incident.reportedBy ?? 'h1';
      const from = pick([own, own, own, 'src', 'r', 'h2'], bytes[1]);
      return deliver(unlessMalformed(() => ({ from, request: carriedRequest(request) })));
    },
    reply: (bytes) =>
      Object.keys(replySchemas).map((type) => unlessMalformed(() => replyFrom(bytes, type))),
    hello: (bytes) => {
      const tagged = Buffer.concat([createHmac('sha256', SECRET).update(bytes).digest(), bytes]);
      for (const each of [bytes, tagged])
        unlessMalformed(() => agent.core.hear(decodeHello(each, SECRET)));
    },
    query: async (bytes) => {
      for (const route of QUESTIONS) await station?.ask(route, bytes.toString());
    },
  };
  try {
    for (const record of recordsIn(input, 1))
      await takers[pick(KINDS, record[0])](record.subarray(1));
    agent.finish();
  } finally {
    await station?.stop();
  }
}
