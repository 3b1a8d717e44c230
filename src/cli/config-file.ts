/** Reads a YAML file into values as text, each with its line. What they mean is for others to say. */
import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { closest } from 'fastest-levenshtein';
import {
  type Document,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  LineCounter,
  type ParsedNode,
  parseDocument,
  visit,
  type YAMLError,
  type YAMLMap,
} from 'yaml';
import { codeOf, messageOf, UsageProblem } from '../system/problem.ts';
import { decodeText } from '../system/text.ts';
import { RULE_SETTINGS, RULES } from './group-rules.ts';
import type { Given, Section } from './settings.ts';

const MAX_BYTES = 1024 * 1024;
/** Aliases can make far more values than a file has bytes. */
const MAX_VALUES = 200_000;
const MAX_NAME_LENGTH = 40;

/** The library's own words for these say nothing of the fix. */
const ADVICE: Partial<Record<YAMLError['code'], string>> = {
  TAB_AS_INDENT: 'it is indented with a tab; indent with spaces',
  MULTIPLE_DOCS: 'a second document begins there; remove the "---"',
  RESOURCE_EXHAUSTION: 'it is nested too deeply; see the example in docs/configuration.md',
};
const USUAL_FIX = 'check the indentation, and put quotes around a value with ": " or a symbol';

/** One file may serve several commands, so any `known` name will do. */
export async function readConfigFile(
  path: string,
  known: ReadonlySet<string>,
): Promise<Map<string, Given>> {
  return new ConfigFile(path, await textOf(path), [...known, RULES]).options();
}

async function textOf(path: string): Promise<string> {
  const bytes = await buffer(createReadStream(path, { end: MAX_BYTES })).catch((error: unknown) => {
    throw new UsageProblem(
      `cannot read ${path} (${codeOf(error) ?? messageOf(error)}); check --config`,
    );
  });
  if (bytes.length > MAX_BYTES)
    throw new UsageProblem(`${path} is over 1 MiB; check --config, or cover groups by prefix`);
  const text = decodeText(bytes);
  if (text.includes('\0'))
    throw new UsageProblem(
      `${path} is binary, or UTF-16 without a byte-order mark; save it as UTF-8`,
    );
  // The library takes a carriage return alone for part of a line.
  return text.replace(/\r\n?/g, '\n');
}

class ConfigFile {
  private readonly lines = new LineCounter();
  private readonly document: Document.Parsed;
  /** What each alias stands for. The library would search the whole document for each. */
  private readonly targets = new Map<unknown, ParsedNode | undefined>();
  private valueCount = 0;

  constructor(
    private readonly path: string,
    text: string,
    private readonly optionNames: readonly string[],
  ) {
    // Under this schema every scalar is text, so an agent named 007 or "no" keeps its name.
    this.document = parseDocument(text, {
      lineCounter: this.lines,
      schema: 'failsafe',
      prettyErrors: false,
      uniqueKeys: false,
    });
    const [error] = this.document.errors;
    if (error) {
      const line = text.split('\n')[this.lines.linePos(error.pos[0]).line - 1];
      const advice = line?.includes('\u00a0')
        ? 'it has a no-break space, as text from a web page may; type a plain one'
        : (ADVICE[error.code] ?? `${error.message}; ${USUAL_FIX}`);
      throw new UsageProblem(`${this.lineAt(error.pos[0])} is not YAML: ${advice}`);
    }
    const anchors = new Map<string, ParsedNode>();
    visit(this.document, {
      Alias: (_, alias) => void this.targets.set(alias, anchors.get(alias.source)),
      Value: (_, node) => {
        if (node.anchor) anchors.set(node.anchor, node as ParsedNode);
      },
    });
  }

  options(): Map<string, Given> {
    const { contents } = this.document;
    if (isEmpty(contents)) return new Map();
    if (!isMap(contents))
      throw new UsageProblem(
        `${this.path} holds no options; write lines such as "data: /var/lib/hpmm"`,
      );
    return this.settingsIn(contents, this.optionNames, (name) =>
      RULE_SETTINGS.includes(name)
        ? `is not an option; indent it under a rule in "${RULES}"`
        : `is not an option; the nearest is ${nearest(name, this.optionNames)}`,
    );
  }

  private settingsIn(
    { items }: YAMLMap.Parsed,
    known: readonly string[],
    explainUnknown: (name: string) => string,
  ): Map<string, Given> {
    const settings = new Map<string, Given>();
    for (const { key, value } of items) {
      const name = isScalar(key) ? String(key).slice(0, MAX_NAME_LENGTH) : 'the key';
      const origin = `${name} in ${this.lineAt(key.range[0])}`;
      if (!known.includes(name)) throw new UsageProblem(`${origin} ${explainUnknown(name)}`);
      const earlier = settings.get(name);
      if (earlier) {
        const fix = name === 'group' ? 'begin each rule with "- "' : 'keep one';
        throw new UsageProblem(`${origin} repeats ${earlier.origin}; ${fix}`);
      }
      settings.set(
        name,
        name === RULES
          ? { origin, values: [], sections: this.rulesIn(value, origin) }
          : this.given(value, origin),
      );
    }
    return settings;
  }

  private rulesIn(list: ParsedNode | null, origin: string): Section[] {
    if (isEmpty(list)) return [];
    const example = 'such as "- group: 239.1.1.1"';
    if (!isSeq(list)) throw new UsageProblem(`${origin} must be a list of rules, ${example}`);
    return list.items.map((item) => {
      const origin = `the rule in ${this.lineAt(item.range[0])}`;
      if (!isMap(item)) throw new UsageProblem(`${origin} must have settings, ${example}`);
      const settings = this.settingsIn(item, RULE_SETTINGS, (name) =>
        this.optionNames.includes(name)
          ? 'is an option, and no setting of a rule; write it without indentation'
          : `is not a setting of a rule; the nearest is ${nearest(name, RULE_SETTINGS)}`,
      );
      return { origin, settings };
    });
  }

  private given(node: ParsedNode | null, origin: string): Given {
    const value = this.resolved(node, origin);
    const items = isSeq(value) ? value.items.map((item) => this.resolved(item, origin)) : [value];
    if (!items.every(isScalar))
      throw new UsageProblem(`${origin} must be a value or a list of values`);
    this.valueCount += items.length;
    if (this.valueCount > MAX_VALUES)
      throw new UsageProblem(`${origin} takes the file over 200,000 values; use fewer aliases`);
    return { origin, values: items.map(String), isList: isSeq(value) };
  }

  private resolved(node: ParsedNode | null, origin: string): ParsedNode | null {
    if (!isAlias(node)) return node;
    const target = this.targets.get(node);
    if (target) return target;
    throw new UsageProblem(
      `${origin} has the alias *${node.source}, and no anchor above it; add one, or put the value in quotes`,
    );
  }

  private lineAt(offset: number): string {
    return `${this.path} line ${this.lines.linePos(offset).line}`;
  }
}

function isEmpty(node: ParsedNode | null): boolean {
  return node === null || (isScalar(node) && node.value === '');
}

function nearest(name: string, known: readonly string[]): string {
  return closest(name.toLowerCase(), known);
}
