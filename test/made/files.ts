/** Writes made-up traffic as capture files, and analyses them. */
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { analyze } from '../../src/analyze/analyze.ts';
import { scratchFolder } from '../scratch.ts';

function integers(isBigEndian, ...values) {
  const buffer = Buffer.from(Uint32Array.from(values).buffer);
  return isBigEndian ? buffer.swap32() : buffer;
}

const halves = (isBigEndian, first, second) =>
  isBigEndian ? first * 65_536 + second : second * 65_536 + first;
const microseconds = (timeMs) => BigInt(Math.round(timeMs * 1000));

export function pcap(
  packets,
  { link = 1, snap = 65_535, isBigEndian = false, isNano = false } = {},
) {
  const header = integers(
    isBigEndian,
    isNano ? 0xa1b23c4d : 0xa1b2c3d4,
    halves(isBigEndian, 2, 4),
    0,
    0,
    snap,
    link,
  );
  const records = packets.flatMap(({ timeMs, frame }) => {
    const [seconds, fraction] = [
      microseconds(timeMs) / 1_000_000n,
      microseconds(timeMs) % 1_000_000n,
    ].map(Number);
    const kept = frame.subarray(0, snap);
    return [
      integers(
        isBigEndian,
        seconds,
        isNano ? fraction * 1000 + 789 : fraction,
        kept.length,
        frame.length,
      ),
      kept,
    ];
  });
  return Buffer.concat([header, ...records]);
}

/** One pcapng section. A packet may name its `wire`, and how many were `dropped` before it. */
export function pcapng(packets, { wires = [{}], isBigEndian = false, dropped } = {}) {
  const ints = (...values) => integers(isBigEndian, ...values);
  const block = (type, ...parts) => {
    const body = Buffer.concat(parts.flatMap((part) => [part, Buffer.alloc(-part.length & 3)]));
    return Buffer.concat([ints(type, body.length + 12), body, ints(body.length + 12)]);
  };
  const count = (code, value) =>
    value ? [ints(halves(isBigEndian, code, 8), ...(isBigEndian ? [0, value] : [value, 0]))] : [];
  return Buffer.concat([
    block(0x0a0d0d0a, ints(0x1a2b3c4d, halves(isBigEndian, 1, 0), -1, -1)),
    ...wires.map(({ link = 1, digits = 6 }) =>
      block(1, ints(halves(isBigEndian, link, 0), 0, halves(isBigEndian, 9, 1)), Buffer.of(digits)),
    ),
    ...packets.map(({ timeMs, frame, wire = 0, dropped: before }) => {
      const time = microseconds(timeMs) * 10n ** BigInt((wires[wire].digits ?? 6) - 6);
      return block(
        6,
        ints(wire, Number(time >> 32n), Number(time & 0xffff_ffffn), frame.length, frame.length),
        frame,
        ...count(4, before),
      );
    }),
    block(5, ints(0, 0, 0), ...count(5, dropped)),
  ]);
}

/** Saves captures by name, each given as packets or as a file's bytes, and returns their paths. */
export function saved(captures) {
  const folder = scratchFolder();
  return Object.entries(captures).map(([name, content]) => {
    const path = join(folder, `${name}.pcap`);
    writeFileSync(path, Array.isArray(content) ? pcap(content) : content);
    return path;
  });
}

export const analyzed = (captures, options) => analyze(saved(captures), options);

/** The analysis of one capture, with its flows at hand. */
export async function analyzedAlone(content, options) {
  const analysis = await analyzed({ tap: content }, options);
  return { ...analysis, ...analysis.captures[0], flow: analysis.captures[0].flows[0] };
}

/** What arrived, analysed alone and below what was sent. */
export const both = async (sent, arrived) => [
  await analyzedAlone(arrived),
  await analyzed({ above: sent, tap: arrived }),
];

export const linesOf = ({ incidents }) =>
  incidents
    .map(
      ({ kind, location, packets }) =>
        `${kind} ${location.upstream} > ${location.downstream} ${packets.lost + packets.duplicated + packets.reordered}`,
    )
    .sort();
export const parentsOf = ({ trees }) =>
  Object.fromEntries(trees[0].nodes.map(({ agent, parent }) => [agent, parent]));
export const codesOf = ({ warnings }) => warnings.map(({ code }) => code).sort();

/** For each packet, tshark's values of these fields. */
export function tshark(path, fields, ...options) {
  const args = [
    '-n',
    '-r',
    path,
    '-T',
    'fields',
    ...fields.flatMap((field) => ['-e', field]),
    ...options,
  ];
  const text = execFileSync('tshark', args, {
    encoding: 'utf8',
    stdio: 'pipe',
    maxBuffer: 2 ** 26,
  });
  return text
    .split('\n')
    .slice(0, -1)
    .map((line) => line.split('\t'));
}
