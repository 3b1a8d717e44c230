/** What the kernel has counted of a lab's processes and nodes. */
import { readdirSync, readFileSync } from 'node:fs';
import type { Job } from '../sim/lab/job.ts';
import type { Lab } from '../sim/lab/lab.ts';

const COUNTING = `table inet bench {
  counter unicast {}
  chain in { type filter hook input priority 0; counter name unicast; }
  chain out { type filter hook output priority 0; counter name unicast; }
}`;

/** A process together with its threads and child processes. */
export class Usage {
  private constructor(private readonly folders: string[]) {}

  static of({ sandbox }: Lab, { pid }: Job): Usage {
    const all = readdirSync(sandbox.processFolder).filter((name) => /^\d+$/.test(name));
    const folders = all.map((name) => `${sandbox.processFolder}/${name}`);
    return new Usage(
      folders.filter((folder) => ['Pid', 'PPid'].some((field) => statusOf(folder, field) === pid)),
    );
  }

  get cpuNs(): number {
    return this.folders
      .flatMap((folder) => readdirSync(`${folder}/task`).map((task) => `${folder}/task/${task}`))
      .reduce((sum, task) => sum + parseInt(readFileSync(`${task}/schedstat`, 'utf8')), 0);
  }

  /** Resident now, or at most so far. It includes packet rings. */
  megabytes(field: 'VmRSS' | 'VmHWM'): number {
    return this.folders.reduce((sum, folder) => sum + megabytesOf(folder, field), 0);
  }
}

/** The packets that have arrived on a node's uplink. The job is any that runs there. */
export function packetsAt({ sandbox }: Lab, { pid }: Job): number {
  const table = readFileSync(`${sandbox.processFolder}/${pid ?? 0}/net/dev`, 'utf8');
  return Number(/eth0: *\d+ +(\d+)/.exec(table)?.[1]);
}

/** Counts the IP bytes that a node itself sends and takes, which is all but the flows. */
export async function countControlBytes(
  { network }: Lab,
  node: string,
): Promise<() => Promise<number>> {
  await network.run(node, ['nft', '-f', '-'], COUNTING);
  return async () =>
    Number(
      /bytes (\d+)/.exec(await network.run(node, ['nft', 'list counter inet bench unicast']))?.[1],
    );
}

/** Of the process with this folder in /proc. */
export function megabytesOf(folder: string, field: 'VmRSS' | 'VmHWM'): number {
  return (statusOf(folder, field) * 1024) / 1e6;
}

function statusOf(folder: string, field: string): number {
  const status = readFileSync(`${folder}/status`, 'utf8');
  return Number(new RegExp(String.raw`^${field}:\s*(\d+)`, 'm').exec(status)?.[1]);
}
