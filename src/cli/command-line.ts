/** From the words that were typed to a command, its flags and its operands. */
import { closest, distance } from 'fastest-levenshtein';
import parse from 'yargs-parser';
import { UsageProblem } from '../system/problem.ts';
import { type Command, COMMANDS, COMMON_OPTIONS } from './commands.ts';
import type { Option } from './settings.ts';

/** A word that is further than this from every command is no slip of the finger. */
const MAX_TYPOS = 3;

export type CommandLine =
  | { wants: 'help'; command: Command | undefined }
  | { wants: 'version' }
  | { wants: 'run'; command: Command; flags: Record<string, unknown>; operands: string[] };

export function readCommandLine(args: string[]): CommandLine {
  // Options may come before the command, and an option's name has the same kind in all commands.
  const { argv, error } = parsed(args, [
    ...COMMANDS.flatMap(({ options }) => Object.entries(options)),
    ...Object.entries(COMMON_OPTIONS),
  ]);
  const { _: positional, '--': literal = [], ...flags } = argv;
  const words = positional.map(String);
  const [name, ...operands] = words.filter((word, at) => at > 0 || word !== 'help');
  const command = COMMANDS.find((each) => each.name === name);
  if (flags.help || words[0] === 'help' || words.at(-1) === 'help')
    return { wants: 'help', command };
  if (flags.version) return { wants: 'version' };

  if (name === undefined) throw misuse('a command is required');
  if (!command) throw misuse(unknownCommand(name));
  const known = Object.entries({ ...command.options, ...COMMON_OPTIONS }).flatMap(
    ([option, { alias = option }]) => [option, alias],
  );
  const slots = command.operands?.split(' ') ?? [];
  // An operand's name is no mistake as an option, and neither is a spare word after `--`.
  known.push(...(command.operands?.match(/\w+/g) ?? []));
  const unknown = [
    ...Object.keys(flags).filter((flag) => !known.includes(flag)),
    ...(slots.at(-1)?.includes('..') ? [] : operands.slice(slots.length)),
  ];
  if (unknown.length > 0)
    throw misuse(`Unknown argument${unknown.length > 1 ? 's' : ''}: ${unknown.join(', ')}`, name);
  if (error) throw misuse(error.message, name);
  operands.push(...literal.map(String));
  const missing = slots.slice(operands.length).find((slot) => slot.startsWith('<'));
  if (missing) throw misuse(`Not enough non-option arguments: ${name} needs ${missing}`, name);
  return { wants: 'run', command, flags, operands };
}

/** Defaults are applied by Settings, after the variables and the file have had their say. */
function parsed(args: string[], options: [string, Option][]): parse.DetailedArguments {
  const namesOf = (areFlags: boolean): string[] =>
    options.filter(([, { kind }]) => (kind === 'flag') === areFlags).map(([name]) => name);
  return parse.detailed(args, {
    boolean: namesOf(true),
    string: namesOf(false),
    narg: Object.fromEntries(namesOf(false).map((name) => [name, 1])),
    alias: Object.fromEntries(
      options.flatMap(([name, { alias }]) => (alias ? [[name, alias]] : [])),
    ),
    configuration: {
      'boolean-negation': false,
      'camel-case-expansion': false,
      'dot-notation': false,
      'parse-positional-numbers': false,
      'populate--': true,
    },
  });
}

function unknownCommand(name: string): string {
  const nearest = closest(
    name,
    COMMANDS.map((command) => command.name),
  );
  return distance(name, nearest) <= MAX_TYPOS
    ? `Did you mean ${nearest}?`
    : `Unknown argument: ${name}`;
}

function misuse(fault: string, command?: string): UsageProblem {
  return new UsageProblem(`${fault}; see hpmm ${command ? `${command} ` : ''}--help`);
}
