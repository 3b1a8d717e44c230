import { existsSync } from 'node:fs';
import { open, rename, rm, writeFile } from 'node:fs/promises';
import { countText } from '../report/sentences.ts';
import { readBackup } from '../station/store/backup.ts';
import { causeOf, codeOf, messageOf, Problem } from '../system/problem.ts';
import { printable } from '../system/text.ts';
import { show } from './output.ts';
import { call } from './question.ts';
import type { Settings } from './settings.ts';

/** The file takes its name only once it has been read back whole. */
export async function run(settings: Settings): Promise<number> {
  const [file = ''] = settings.operands;
  if (existsSync(file) && !settings.flag('force'))
    throw new Problem(`${file} exists; choose another name, or add --force to replace it`);
  const draft = `${file}.${process.pid}.draft`;
  const handle = await open(draft, 'wx', 0o600).catch((error: unknown) => {
    throw new Problem(
      `cannot write ${file} (${codeOf(error) ?? messageOf(error)}); choose a folder that this user may write to`,
    );
  });
  try {
    const { body } = await call(settings, { path: 'backup', expects: 'application/gzip' });
    await writeFile(handle, body ?? '');
    await handle.sync();
    const contents = await readBackup(draft);
    await rename(draft, file);
    show(settings, { file, ...contents }, ({ records }) =>
      printable(`Wrote ${countText(records)} records to ${file}.`),
    );
    return 0;
  } catch (error) {
    if (error instanceof Problem) throw error;
    throw new Problem(
      `the backup failed (${messageOf(causeOf(error))}); check the station and the disk, and try again`,
    );
  } finally {
    await handle.close();
    await rm(draft, { force: true });
  }
}
