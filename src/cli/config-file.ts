import { readFile } from 'node:fs/promises';
import { isMap, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import { codeOf, messageOf, UsageProblem } from '../system/problem.ts';
import { decodeText } from '../system/text.ts';
import type { Given } from './settings.ts';

/** Reads a YAML file of options. One file may serve several commands, so any `known` name will do. */
export async function readConfigFile(
  path: string,
  known: ReadonlySet<string>,
): Promise<Map<string, Given>> {
  const bytes = await readFile(path).catch((error: unknown) => {
    throw new UsageProblem(
      `cannot read ${path} (${codeOf(error) ?? messageOf(error)}); check --config`,
    );
  });
  const lineCounter = new LineCounter();
  // Under this schema every scalar is text, so an agent named 007 or "no" keeps its name.
  const { contents, errors } = parseDocument(decodeText(bytes), {
    lineCounter,
    schema: 'failsafe',
    prettyErrors: false,
  });
  const lineAt = (offset: number): string => `${path} line ${lineCounter.linePos(offset).line}`;
  if (errors[0])
    throw new UsageProblem(`${lineAt(errors[0].pos[0])} is not YAML: ${errors[0].message}`);

  const given = new Map<string, Given>();
  if (contents === null) return given;
  if (!isMap(contents))
    throw new UsageProblem(`${path} holds no options; write lines such as "data: /var/lib/hpmm"`);
  for (const { key, value } of contents.items) {
    const name = String(key);
    const origin = `${name} in ${lineAt(key.range[0])}`;
    if (!known.has(name))
      throw new UsageProblem(`${origin} is not an option; use the names that --help lists`);
    const items = isSeq(value) ? value.items : [value];
    if (!items.every(isScalar))
      throw new UsageProblem(`${origin} must be a value or a list of values`);
    given.set(name, { values: items.map(String), origin });
  }
  return given;
}
