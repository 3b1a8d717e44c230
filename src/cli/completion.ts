import { UsageProblem } from '../system/problem.ts';
import { COMMANDS } from './commands.ts';
import { bashScript } from './completion/bash.ts';
import { fishScript } from './completion/fish.ts';
import { grammarOf } from './completion/grammar.ts';
import { zshScript } from './completion/zsh.ts';
import type { Settings } from './settings.ts';

const SCRIPTS = new Map([
  ['bash', bashScript],
  ['zsh', zshScript],
  ['fish', fishScript],
]);

export function run({ operands: [shell = ''] }: Settings): Promise<number> {
  const script = SCRIPTS.get(shell);
  if (!script)
    throw new UsageProblem(
      `the shell is "${shell}"; give one of: ${[...SCRIPTS.keys()].join(', ')}`,
    );
  process.stdout.write(script(grammarOf(COMMANDS)));
  return Promise.resolve(0);
}
