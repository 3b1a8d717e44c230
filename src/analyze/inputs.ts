import { createWriteStream, rmSync } from 'node:fs';
import { mkdtemp, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join, parse, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { openInput, readProblem, STANDARD_INPUT } from '../recording/window.ts';
import { UsageProblem } from '../system/problem.ts';

/** A capture to analyse. */
export interface Input {
  /** Its name as a tap. */
  name: string;
  /** As the user knows it. */
  label: string;
  path: string;
  /** None for a pipe. */
  bytes: number | undefined;
}

/** Calls `use` with the inputs. Several are each read twice, so a pipe among them is first saved. */
export async function withInputs<T>(
  paths: readonly string[],
  use: (inputs: Input[]) => Promise<T>,
): Promise<T> {
  const names = namesOf(paths);
  const inputs = await Promise.all(paths.map((path, index) => inspect(path, names[index] ?? path)));
  const pipes = inputs.filter(({ bytes }) => bytes === undefined);
  if (inputs.length === 1 || pipes.length === 0) return use(inputs);

  const folder = await mkdtemp(join(tmpdir(), 'hpmm-analyze-'));
  const remove = (): void => rmSync(folder, { recursive: true, force: true });
  const interrupt = (signal: NodeJS.Signals): void => {
    remove();
    process.kill(process.pid, signal);
  };
  process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
  try {
    for (const [index, pipe] of pipes.entries()) {
      const copy = createWriteStream(join(folder, String(index)));
      await pipeline(openInput(pipe.path), copy).catch((error: unknown) => {
        throw readProblem(error, `${pipe.label} into ${folder}`);
      });
      Object.assign(pipe, { path: copy.path, bytes: copy.bytesWritten });
    }
    return await use(inputs);
  } finally {
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
    remove();
  }
}

async function inspect(path: string, name: string): Promise<Input> {
  if (path === STANDARD_INPUT) {
    if (process.stdin.isTTY)
      throw new UsageProblem(
        'standard input is a terminal; pipe a capture in, as from tcpdump -w -',
      );
    return { name, label: 'standard input', path, bytes: undefined };
  }
  const stats = await stat(path).catch((error: unknown) => {
    throw readProblem(error, path);
  });
  return {
    name,
    label: path,
    path,
    bytes: stats.isFile() || stats.isDirectory() ? stats.size : undefined,
  };
}

/** File names less their extensions. Those that would be alike get their folders, or else stay whole. */
function namesOf(paths: readonly string[]): string[] {
  const twice = paths.find(
    (path, index) => paths.findIndex((other) => resolve(other) === resolve(path)) < index,
  );
  if (twice !== undefined)
    throw new UsageProblem(`${twice} is given twice; give each capture once`);
  const bare = (path: string): string =>
    path === STANDARD_INPUT ? 'stdin' : parse(path.replace(/\.gz$/i, '')).name;
  const inFolder = (path: string): string => `${basename(dirname(resolve(path)))}/${bare(path)}`;
  return paths.map((path) => {
    const spell = [bare, inFolder, basename].find((each) =>
      paths.every((other) => other === path || each(other) !== each(path)),
    );
    return spell?.(path) ?? path;
  });
}
