import { readFile, writeFile } from 'node:fs/promises';
import { cpus, release } from 'node:os';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';

export const MACHINE = `On ${cpus().length} × ${cpus()[0]?.model ?? ''}, Linux ${/^\d+\.\d+/.exec(release())?.[0] ?? ''}, Node.js ${process.versions.node}.`;

/** Prints a table, and puts it with its `note` after `<!-- part -->` in a page of docs/. */
export async function publish(page: string, part: string, table: string, note = ''): Promise<void> {
  const path = fileURLToPath(new URL(`../../docs/${page}`, import.meta.url));
  process.stdout.write(await format(table, { parser: 'markdown' }));
  const text = (await readFile(path, 'utf8')).replace(
    new RegExp(`(<!-- ${part} -->).*?(<!-- end -->)`, 's'),
    (_, from: string, to: string) => `${from}\n\n${table}\n\n${note}\n\n${to}`,
  );
  await writeFile(path, await format(text, { ...(await resolveConfig(path)), filepath: path }));
}
