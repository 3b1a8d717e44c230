/** What may be typed where, as the commands' declarations have it. */
import { type Command, COMMON_OPTIONS } from '../commands.ts';
import type { Option } from '../settings.ts';

/** A list holds the only words that will do. Nothing can be offered for `text`. */
export type Values = 'files' | 'folders' | 'interfaces' | 'text' | string[];

export interface OptionGrammar extends Option {
  name: string;
  /** `--name`, and its short form. */
  spellings: string[];
  /** None for a flag. */
  values: Values | undefined;
}

export interface CommandGrammar {
  name: string;
  summary: string;
  options: OptionGrammar[];
  operands: Values;
}

export interface Grammar {
  commands: CommandGrammar[];
  /** Those that may be given with no command. */
  options: OptionGrammar[];
}

/** Words such as "debug, info, warn or error", which are all of a help text or follow its "for". */
const CHOICES = /(?:^| for )((?:[a-z][\w-]*, )*[a-z][\w-]* or [a-z][\w-]*)$/;

export function grammarOf(commands: readonly Command[]): Grammar {
  return {
    commands: commands.map(({ name, summary, options, operands }) => ({
      name,
      summary,
      options: optionsOf({ ...options, ...COMMON_OPTIONS }),
      operands: operands ? valuesOf(/\w+/.exec(operands)?.[0] ?? '', summary) : 'text',
    })),
    options: optionsOf(COMMON_OPTIONS),
  };
}

function optionsOf(options: Record<string, Option>): OptionGrammar[] {
  return Object.entries(options).map(([name, option]) => ({
    ...option,
    name,
    spellings: [`--${name}`, ...(option.alias ? [`-${option.alias}`] : [])],
    values: option.kind === 'flag' ? undefined : valuesOf(name, option.help),
  }));
}

function valuesOf(name: string, help: string): Values {
  if (/(^|-)file$|^config$|^as-table$|^tls-/.test(name)) return 'files';
  if (/^(dir|data|plots)$/.test(name)) return 'folders';
  if (name === 'interface') return 'interfaces';
  return CHOICES.exec(help)?.[1]?.split(/, | or /) ?? 'text';
}
