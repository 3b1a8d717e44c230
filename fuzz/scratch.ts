import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Problem } from '../src/system/problem.ts';

/** Bad input may be refused, as long as that is done with a cause and a fix. */
export async function unlessRefused(read) {
  try {
    await read();
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
  }
}

/** Lets `read` have files with these contents. */
export async function withFiles(contents, read) {
  const folder = mkdtempSync(join(tmpdir(), 'hpmm-fuzz-'));
  try {
    const paths = Object.entries(contents).map(([name, content]) => {
      writeFileSync(join(folder, name), content);
      return join(folder, name);
    });
    await unlessRefused(() => read(...paths));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
