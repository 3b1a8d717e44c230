#!/usr/bin/env node
import yargs, { type Argv } from 'yargs';
import { codeOf, Problem, UsageProblem } from '../system/problem.ts';
import { printable } from '../system/text.ts';
import { version } from '../system/version.ts';
import { type Command, COMMANDS } from './commands.ts';
import { type Given, Settings } from './settings.ts';

/** Stands in for a lone dash, which yargs would drop. No argument can hold it. */
const DASH = '\0';

function operandNames({ operands }: Command): string[] {
  return operands?.match(/\w+/g) ?? [];
}

function declare(parser: Argv, command: Command): void {
  for (const name of operandNames(command)) parser.positional(name, { type: 'string' });
  for (const [name, { kind, help, alias, default: shown }] of Object.entries(command.options)) {
    // Defaults are applied by Settings, after the variables and the file have had their say.
    const type = kind === 'flag' ? 'boolean' : 'string';
    parser.option(name, {
      type,
      describe: help,
      alias,
      defaultDescription: shown,
      requiresArg: kind !== 'flag',
    });
  }
}

async function readConfig(flag: unknown): Promise<Map<string, Given>> {
  if (Array.isArray(flag))
    throw new UsageProblem(`--config has ${flag.length} values; give only one`);
  const path = typeof flag === 'string' ? flag : process.env.HPMM_CONFIG;
  if (!path) return new Map();
  const { readConfigFile } = await import('./config-file.ts');
  return readConfigFile(path, new Set(COMMANDS.flatMap(({ options }) => Object.keys(options))));
}

async function main(args: string[]): Promise<number> {
  const parser = yargs(args.map((arg) => (arg === '-' ? DASH : arg)))
    .scriptName('hpmm')
    .usage('hpmm locates faults in IP multicast.\n\nUsage: $0 <command> [options]')
    .epilogue('Every option can also come from an HPMM_* variable, such as HPMM_KEY_FILE.')
    .locale('en')
    .parserConfiguration({
      'boolean-negation': false,
      'camel-case-expansion': false,
      'dot-notation': false,
    })
    .option('config', { type: 'string', describe: 'YAML file of options', requiresArg: true })
    .version(version())
    .alias('help', 'h')
    .demandCommand(1, 'a command is required')
    .recommendCommands()
    .strict()
    .wrap(Math.min(process.stdout.columns || 100, 100))
    .fail((message) => {
      throw new UsageProblem(`${message.replace(/\.$/, '')}; see hpmm --help`);
    });
  for (const command of COMMANDS) {
    const usage = command.operands ? `${command.name} ${command.operands}` : command.name;
    parser.command(usage, command.summary, (inner) => declare(inner, command));
  }

  const flags = parser.parseSync();
  const command = COMMANDS.find(({ name }) => name === flags._[0]);
  if (!command) throw new UsageProblem('a command is required; see hpmm --help');
  const sources = { flags, environment: process.env, file: await readConfig(flags.config) };
  const operands = operandNames(command)
    .flatMap((name) => (flags[name] as string | string[] | undefined) ?? [])
    .map((each) => each.replace(DASH, '-'));
  return (await command.load()).run(new Settings(command.options, sources, operands));
}

// A reader such as `head` may stop reading, which is no failure.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') throw error;
});

const status = await main(process.argv.slice(2)).catch((error: unknown) => {
  if (!(error instanceof Problem)) throw error;
  process.stderr.write(`hpmm: ${printable(error.message)}\n`);
  return error.exitStatus;
});
// A start that failed half-way may have left sockets open. Output to a pipe has to drain first.
process.stdout.write('', () => process.exit(status));
