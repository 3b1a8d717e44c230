/** Times whole processes that read capture files. */
import { spawnSync } from 'node:child_process';
import { mkdtemp, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { FrameMill } from '../sim/frame-mill.ts';
import { HPMM } from '../sim/lab/staff.ts';
import type { Analysis } from '../src/analyze/results.ts';
import type { Figure } from './figure.ts';

const RUNS = { start: 21, analysis: 5 };
const FLOWS = 100;
const PACKETS_PER_SECOND = 100_000;
const RECORD_HEADER_BYTES = 16;

interface Runs {
  ms: number[];
  megabytes: number[];
  stdout: string;
}

export function timeStarts(): Promise<Figure[]> {
  return inFolder(async (folder) => {
    const file = await writeCapture(folder, 100, 1);
    const [node, help, analysis] = runInTurns(RUNS.start, [
      [process.execPath, '-e', ''],
      [process.execPath, HPMM, '--help'],
      [process.execPath, HPMM, 'analyze', file],
    ]);
    const peer = { name: '`node -e ""`', values: node.ms };
    return [
      { what: '`hpmm --help`', unit: 'ms', values: help.ms, peer },
      { what: '`hpmm analyze`, 100 packets', unit: 'ms', values: analysis.ms, peer },
    ];
  });
}

export function timeAnalysis(): Promise<Figure[]> {
  return inFolder(async (folder) => {
    const [small, large] = [await writeCapture(folder, 1e6), await writeCapture(folder, 1e7)];
    const [tshark, once, tenfold] = runInTurns(RUNS.analysis, [
      ['tshark', '-n', '-r', small, '-d', 'udp.port==5004,rtp', '-q', '-z', 'rtp,streams'],
      [process.execPath, HPMM, 'analyze', '--json', small],
      [process.execPath, HPMM, 'analyze', '--json', large],
    ]);
    if (tshark.stdout.match(/ 10000 +0 \(/g)?.length !== FLOWS)
      throw new Error(`tshark did not find ${FLOWS} whole streams:\n${tshark.stdout}`);
    checkAnalysis(once, 1e6);
    checkAnalysis(tenfold, 1e7);
    const figures = (what: string, runs: Runs, name: string, peer: Runs): Figure[] => [
      { what: `${what}: time`, unit: 'ms', values: runs.ms, peer: { name, values: peer.ms } },
      {
        what: `${what}: memory`,
        unit: 'MB',
        values: runs.megabytes,
        peer: { name, values: peer.megabytes },
      },
    ];
    return [
      ...figures('A million packets', once, 'tshark', tshark),
      ...figures('Ten million', tenfold, 'A million', once),
    ];
  });
}

function checkAnalysis({ stdout }: Runs, packets: number): void {
  const flows = (JSON.parse(stdout) as Analysis).captures[0]?.flows ?? [];
  const whole = flows.filter(
    (flow) => flow.protocol === 'rtp' && flow.packets === packets / FLOWS && flow.lost === 0,
  );
  if (whole.length !== FLOWS) throw new Error(`hpmm found ${whole.length} whole RTP flows`);
}

/** Taking turns spreads a slow spell of the machine over all the commands. */
function runInTurns<const Commands extends string[][]>(
  rounds: number,
  commands: Commands,
): { [Index in keyof Commands]: Runs } {
  const all = commands.map((command) => ({
    command,
    ms: [] as number[],
    megabytes: [] as number[],
    stdout: '',
  }));
  for (let round = 0; round < rounds; round++) {
    for (const runs of all) {
      const startMs = performance.now();
      const { status, stdout, stderr, error } = spawnSync('time', ['-f', '%M', ...runs.command], {
        encoding: 'utf8',
        env: { PATH: process.env.PATH },
      });
      runs.ms.push(performance.now() - startMs);
      if (status !== 0) throw new Error(`${runs.command.join(' ')}: ${error?.message ?? stderr}`);
      runs.megabytes.push((Number(stderr.trim().split('\n').at(-1)) * 1024) / 1e6);
      runs.stdout = stdout;
    }
  }
  return all as { [Index in keyof Commands]: Runs };
}

/** A classic pcap file of RTP. */
async function writeCapture(folder: string, packets: number, flows = FLOWS): Promise<string> {
  const path = join(folder, `${packets}.pcap`);
  const packetsPerSecond = (PACKETS_PER_SECOND * flows) / FLOWS;
  const mill = new FrameMill({ source: '198.18.1.1', flows, payload: 'rtp' });
  const { length } = mill.blank;
  const record = Buffer.concat([
    Buffer.from(Uint32Array.of(0, 0, length, length).buffer),
    mill.blank,
  ]);
  const chunk = Buffer.alloc(Math.min(packets, 10_000) * record.length, record);
  const view = new DataView(chunk.buffer);
  const file = await open(path, 'w');
  await file.write(Buffer.from(Uint32Array.of(0xa1b2c3d4, 0x4_0002, 0, 0, 65_535, 1).buffer));
  for (let made = 0; made < packets;) {
    for (let at = 0; at < chunk.length; at += record.length, made++) {
      view.setUint32(at, 1_700_000_000 + made / packetsPerSecond, true);
      view.setUint32(at + 4, ((made % packetsPerSecond) * 1e6) / packetsPerSecond, true);
      mill.stamp(view, at + RECORD_HEADER_BYTES, made / packetsPerSecond);
    }
    await file.writeFile(chunk);
  }
  // Or else the disk would be written while the commands are timed.
  await file.sync();
  await file.close();
  return path;
}

async function inFolder<T>(use: (folder: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'hpmm-bench-'));
  try {
    return await use(folder);
  } finally {
    await rm(folder, { recursive: true });
  }
}
