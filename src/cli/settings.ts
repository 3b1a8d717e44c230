import { UsageProblem } from '../system/problem.ts';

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
}

/** Turns text into a value. It returns what it expected if the text is no good. */
export type Parser<T> = (text: string) => { value: T } | { expected: string };

export const text: Parser<string> = (value) => (value === '' ? { expected: 'a value' } : { value });

const yesOrNo: Parser<boolean> = (value) => {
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
    const values = this.all(name, parse);
    if (values.length > 1) {
      throw new UsageProblem(
        `${this.given(name).origin} has ${values.length} values; give only one`,
      );
    }
    return values[0];
  }

  all<T>(name: string, parse: Parser<T>): T[] {
    const { values, origin } = this.given(name);
    return values.map((value) => {
      const result = parse(value);
      if ('value' in result) return result.value;
      const fault = this.options[name]?.isSecret ? 'cannot be used' : `is "${value}"`;
      throw new UsageProblem(`${origin} ${fault}; give ${result.expected}`);
    });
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

function variableOf(name: string): string {
  return `HPMM_${name.toUpperCase().replaceAll('-', '_')}`;
}
