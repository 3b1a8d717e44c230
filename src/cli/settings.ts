import { UsageProblem } from '../system/problem.ts';

/** Of a value that an error repeats. */
const MAX_SHOWN = 200;

export interface Option {
  kind: 'flag' | 'one' | 'many';
  help: string;
  alias?: string;
  default?: string;
  /** Its values may hold passwords, and are never repeated in an error. */
  isSecret?: boolean;
}

/** An option's values as text, and where they came from. */
export interface Given {
  values: string[];
  origin: string;
  /** Whether the file has them in a list, though there may be only one. */
  isList?: boolean;
  /** In place of values, for a list in the file whose items have settings of their own. */
  sections?: Section[];
}

export interface Section {
  origin: string;
  settings: ReadonlyMap<string, Given>;
}

/** Turns text into a value. It returns what it expected if the text is no good. */
export type Parser<T> = (text: string) => { value: T } | { expected: string };

export const text: Parser<string> = (value) => (value === '' ? { expected: 'a value' } : { value });

export const yesOrNo: Parser<boolean> = (value) => {
  if (/^(true|yes|on|1)$/i.test(value)) return { value: true };
  return /^(false|no|off|0)$/i.test(value) ? { value: false } : { expected: 'true or false' };
};

export interface Sources {
  flags: Record<string, unknown>;
  environment: Record<string, string | undefined>;
  file: ReadonlyMap<string, Given>;
}

/** A command's options: from a flag, else an HPMM_* variable, else the --config file, else a default. */
export class Settings {
  constructor(
    private readonly options: Record<string, Option>,
    private readonly sources: Sources,
    readonly operands: string[] = [],
  ) {}

  flag(name: string): boolean {
    return this.optional(name, yesOrNo) ?? false;
  }

  /** How directly an option was given: 3 by its flag, 2 by a variable, 1 in the file and 0 not at all. */
  directness(name: string): number {
    const { flags, environment, file } = this.sources;
    if (flags[name] !== undefined) return 3;
    return environment[variableOf(name)]?.trim() ? 2 : Number(file.has(name));
  }

  /** `fix` says what to give, should the option be missing. */
  required<T>(name: string, parse: Parser<T>, fix = 'see --help'): T {
    const value = this.optional(name, parse);
    if (value === undefined) throw new UsageProblem(`--${name} is required; ${fix}`);
    return value;
  }

  optional<T>(name: string, parse: Parser<T>): T | undefined {
    return valueOf(this.given(name), parse, this.options[name]?.isSecret);
  }

  all<T>(name: string, parse: Parser<T>): T[] {
    return valuesOf(this.given(name), parse, this.options[name]?.isSecret);
  }

  /** Only the file has these. */
  sections(name: string): Section[] {
    return this.sources.file.get(name)?.sections ?? [];
  }

  private given(name: string): Given {
    const { flags, environment, file } = this.sources;
    const option = this.options[name];
    if (flags[name] !== undefined)
      return { values: [flags[name]].flat().map(String), origin: `--${name}` };

    const variable = variableOf(name);
    const content = environment[variable]?.trim();
    if (content)
      return {
        values: option?.kind === 'many' ? content.split(/[\s,]+/) : [content],
        origin: variable,
      };
    return (
      file.get(name) ?? { values: option?.default ? [option.default] : [], origin: `--${name}` }
    );
  }
}

export function valuesOf<T>({ values, origin }: Given, parse: Parser<T>, isSecret = false): T[] {
  return values.map((value) => {
    const result = parse(value);
    if ('value' in result) return result.value;
    const shown = value.length > MAX_SHOWN ? `${value.slice(0, MAX_SHOWN)}…` : value;
    const fault = isSecret ? 'cannot be used' : `is "${shown}"`;
    throw new UsageProblem(`${origin} ${fault}; give ${result.expected}`);
  });
}

export function valueOf<T>(given: Given, parse: Parser<T>, isSecret = false): T | undefined {
  const values = valuesOf(given, parse, isSecret);
  if (values.length > 1)
    throw new UsageProblem(`${given.origin} has ${values.length} values; give only one`);
  return values[0];
}

function variableOf(name: string): string {
  return `HPMM_${name.toUpperCase().replaceAll('-', '_')}`;
}
