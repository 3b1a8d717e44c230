#!/usr/bin/env node
import { codeOf, Problem, UsageProblem } from '../system/problem.ts';
import { printable } from '../system/text.ts';
import { version } from '../system/version.ts';
import { readCommandLine } from './command-line.ts';
import { COMMANDS } from './commands.ts';
import { helpText } from './help.ts';
import { type Given, Settings } from './settings.ts';

async function readConfig(flag: unknown): Promise<Map<string, Given>> {
  if (Array.isArray(flag))
    throw new UsageProblem(`--config has ${flag.length} values; give only one`);
  const path = typeof flag === 'string' ? flag : process.env.HPMM_CONFIG;
  if (!path) return new Map();
  const { readConfigFile } = await import('./config-file.ts');
  return readConfigFile(path, new Set(COMMANDS.flatMap(({ options }) => Object.keys(options))));
}

async function main(args: string[]): Promise<number> {
  const line = readCommandLine(args);
  if (line.wants !== 'run') {
    const { stdout } = process;
    const text =
      line.wants === 'help' ? helpText(line.command, stdout.columns || undefined) : version();
    stdout.write(`${text}\n`);
    return 0;
  }
  const { command, flags, operands } = line;
  const sources = { flags, environment: process.env, file: await readConfig(flags.config) };
  return (await command.load()).run(new Settings(command.options, sources, operands));
}

// A reader such as `head` may stop reading, which is no failure.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') throw error;
});

void main(process.argv.slice(2))
  .catch((error: unknown) => {
    if (!(error instanceof Problem)) throw error;
    process.stderr.write(`hpmm: ${printable(error.message)}\n`);
    return error.exitStatus;
  })
  // A start that failed half-way may have left sockets open. Output to a pipe has to drain first.
  .then((status) => process.stdout.write('', () => process.exit(status)));
