import { expect, test } from 'vitest';
import { analyze } from '../../src/analyze/analyze.ts';
import { parseIgmp, parseMld } from '../../src/packet/membership.ts';
import { parsePim } from '../../src/packet/pim.ts';
import { parseRtcp } from '../../src/packet/rtcp.ts';
import { parseSap } from '../../src/packet/sap.ts';
import { hpmm } from '../cli/hpmm.ts';
import * as made from '../made/control.ts';
import { analyzedAlone, saved, tshark } from '../made/files.ts';
import { at, FLOW, FLOW6, merged, stream } from '../made/traffic.ts';
import { holds, mangled } from '../property.ts';
import { expectControlAsTshark } from './as-tshark.ts';

const RECEPTION = { senderSsrc: 7, lost: 12, fraction: 64, cname: 'decoder@studio' };

const everything = (flow, router, host) => [
  made.query(router),
  made.query(router, { isNewest: true }),
  made.query(router, { group: flow.group }),
  made.report(host, flow.group),
  made.leave(host, flow.group),
  made.change(host, 'allow', flow.group, [flow.source]),
  made.hello(router),
  made.joinPrune(host, router, 'join', flow),
  made.assertion(router, flow),
  made.announcement('News', flow),
  made.receiverReport(host, flow.group, RECEPTION),
];
const FRAMES = [
  made.reportV1('198.18.2.9', '239.9.9.9'),
  ...everything(FLOW, '198.18.2.1', '198.18.2.2'),
  ...everything(FLOW6, 'fe80::1', 'fe80::2'),
];

test('every kind of control message is read as tshark reads it', async () => {
  const [path] = saved({ control: FRAMES.map((frame, index) => at(index / 10, frame)) });
  const [capture] = (await analyze([path])).captures;
  expect(tshark(path, ['frame.number'], '-Y', '_ws.malformed')).toEqual([]);
  expectControlAsTshark(capture, path);
  expect(capture.control.members).toEqual([
    { group: FLOW.group, addresses: ['198.18.2.2'] },
    { group: '239.9.9.9', addresses: ['198.18.2.9'] },
    { group: FLOW6.group, addresses: ['fe80::2'] },
  ]);
});

test.each([
  ['IGMP', parseIgmp, made.change('198.18.2.2', 'allow', FLOW.group, [FLOW.source]).subarray(34)],
  ['MLD', parseMld, made.query('fe80::1', { isNewest: true }).subarray(62)],
  ['PIM', parsePim, made.joinPrune('198.18.2.2', '198.18.2.1', 'join', FLOW).subarray(34)],
  ['SAP', parseSap, made.announcement('News', FLOW).subarray(42)],
  [
    'compressed SAP',
    parseSap,
    made.announcement('News', FLOW, { isCompressed: true }).subarray(42),
  ],
  ['RTCP', parseRtcp, made.receiverReport('198.18.2.2', FLOW.group, RECEPTION).subarray(42)],
])('damaged %s is read or refused, and never throws', (_title, parse, bytes) => {
  expect(parse(bytes)).toBeDefined();
  holds(mangled(bytes), (damaged) => void expect(() => parse(Buffer.from(damaged))).not.toThrow());
});

test.each([FLOW, FLOW6])('SAP names the flow to $group, compressed or not', async (flow) => {
  for (const isCompressed of [false, true]) {
    const { flows } = await analyzedAlone(
      merged(stream({ seconds: 1, ...flow }), [
        at(0.5, made.announcement('Nyheter på TV', flow, { isCompressed })),
      ]),
    );
    expect(flows.map(({ protocol, name }) => [protocol, name])).toEqual([
      ['rtp', 'Nyheter på TV'],
      ['sap', null],
    ]);
  }
});

test.each([FLOW.group, FLOW.source])(
  'RTCP sent to %s shows a receiver that runs no agent',
  async (destination) => {
    const { flow, trees } = await analyzedAlone(
      merged(stream({ seconds: 1 }), [
        at(0.5, made.receiverReport('198.18.7.7', destination, RECEPTION)),
      ]),
    );
    const receivers = [
      { address: '198.18.7.7', cname: 'decoder@studio', lost: 12, lostShare: 0.25 },
    ];
    expect([flow.receivers, trees[0].receivers]).toEqual([receivers, receivers]);
  },
);

test('names from the network cannot steer the terminal', () => {
  const hostile = [
    made.announcement('\u001b[2Jgone', FLOW),
    made.receiverReport('198.18.7.7', FLOW.group, { ...RECEPTION, cname: '\u001b]0;x\n' }),
  ];
  const { stdout } = hpmm([
    'analyze',
    ...saved({
      tap: merged(
        stream({ seconds: 1 }),
        hostile.map((frame) => at(0.5, frame)),
      ),
    }),
  ]);
  expect(stdout).toContain('\\u{1b}[2Jgone');
  expect(stdout).not.toContain('\u001b');
});
