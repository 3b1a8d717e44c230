/** Types into the real shells, on a terminal, and reads what Tab has made of each line. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { COMMANDS } from '../../src/cli/commands.ts';
import { scratchFolder } from '../scratch.ts';
import { expectRefusal, hpmm } from './hpmm.ts';

const SHELLS = [
  ['bash', 'bash --norc --noprofile', 'hpmm', 'source shell/hpmm'],
  ['zsh', 'zsh -f', 'hpmm', 'autoload compinit; compinit -Du; source shell/hpmm'],
  ['zsh', 'zsh -f', '_hpmm', 'fpath+=$PWD/shell; autoload compinit; compinit -Du'],
  ['fish', 'fish --private', 'hpmm', 'source shell/hpmm'],
];

/** What is typed before Tab, and the arguments that hpmm then gets. */
const LINES = {
  ana: 'analyze',
  '--vers': '--version',
  'agent --ledg': 'agent|--ledger-memory',
  'agent --name station --no-t': 'agent|--name|station|--no-trace',
  'station --ledg': 'station|--ledg',
  'agent --capture p': 'agent|--capture|pcap',
  'agent --log-level=w': 'agent|--log-level=warn',
  'agent --key-file ed': 'agent|--key-file|edge one.pcap',
  'agent --name ed': 'agent|--name|ed',
  'flows -i l': 'flows|-i|lo',
  'analyze --json ed': 'analyze|--json|edge one.pcap',
  'replay jou': 'replay|journals',
  'forget r1 --js': 'forget|r1|--json',
  'completion z': 'completion|zsh',
  // The last option of each command, if none begins as it does.
  ...Object.fromEntries(
    COMMANDS.flatMap(({ name, options }) => {
      const names = [...Object.keys(options), 'config'];
      const isClear = (option) =>
        names.filter((each) => each.includes(option.slice(0, -1))).length < 2;
      const option = Object.keys(options).findLast(isClear) ?? 'config';
      return [[`${name} --${option.slice(0, -1)}`, `${name}|--${option}`]];
    }),
  ),
};

test.each(SHELLS)(
  '%s completes commands, options and values (%s, %s)',
  async (shell, start, file, load) => {
    const home = scratchFolder();
    for (const folder of ['shell', 'bin', 'journals']) mkdirSync(join(home, folder));
    for (const name of ['edge one.pcap', 'journey.txt', 'typed'])
      writeFileSync(join(home, name), '');
    writeFileSync(join(home, 'shell', file), hpmm(['completion', shell]).stdout);
    writeFileSync(join(home, 'bin/hpmm'), '#!/bin/sh\nIFS="|"; echo "$*" >>typed\n', {
      mode: 0o755,
    });
    // Else fish would first read all manual pages, in the background.
    mkdirSync(join(home, '.local/share/fish/generated_completions'), { recursive: true });

    const terminal = spawn('script', ['--quiet', '--command', start, '/dev/null'], {
      cwd: home,
      env: { HOME: home, PATH: `${home}/bin:${process.env.PATH}:/usr/sbin:/sbin`, TERM: 'dumb' },
      stdio: ['pipe', 'ignore', 'inherit'],
    });
    onTestFinished(() => terminal.kill('SIGKILL'));
    const keys = Object.keys(LINES).map((line) => `hpmm ${line}\t`);
    terminal.stdin.write([load, ...keys, 'exit', ''].join('\n'));
    await once(terminal, 'exit');
    const typed = readFileSync(join(home, 'typed'), 'utf8').split('\n').slice(0, -1);
    // Shells differ in what they leave after a folder, or after an option that takes a value.
    expect(typed.map((line) => line.replace(/[/=]$/, ''))).toEqual(Object.values(LINES));
  },
);

test('another shell is refused', () => {
  expectRefusal(hpmm(['completion', 'csh']), 2, /"csh"; give one of: bash, zsh, fish/);
});
