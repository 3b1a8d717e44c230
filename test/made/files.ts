/** Writes made-up traffic as capture files, and analyses them. */
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { analyze } from '../../src/analyze/analyze.ts';
import { scratchFolder } from '../scratch.ts';
import { pcap } from './formats.ts';

export { pcap, pcapng } from './formats.ts';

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
