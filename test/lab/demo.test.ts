import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../scratch.ts';
import { IS_THOROUGH } from '../thorough.ts';
import { eventually } from './setting.ts';

const ROOT = join(import.meta.dirname, '../..');
const MAIN = 'dist/bin/hpmm.cjs';

function descendantsOf(pid) {
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8')
    .split(' ')
    .filter(Boolean);
  return children.flatMap((child) => [child, ...descendantsOf(child)]);
}

const isRunning = (pid) => existsSync(`/proc/${pid}/ns/net`);
const hostNetwork = () => readFileSync('/proc/net/dev', 'utf8').match(/^ *[^\s:]+(?=:)/gm);

/** The command that runs the demo without privileges. Root makes a copy that `nobody` may read. */
function asOrdinaryUser() {
  if (process.getuid() !== 0) return [process.execPath, join(ROOT, MAIN)];
  const copy = scratchFolder();
  chmodSync(copy, 0o755);
  execFileSync('cp', ['-r', 'dist', 'node_modules', 'package.json', copy], { cwd: ROOT });
  cpSync(process.execPath, join(copy, 'node'));
  return [
    'setpriv',
    '--reuid=65534',
    '--regid=65534',
    '--clear-groups',
    join(copy, 'node'),
    join(copy, MAIN),
  ];
}

test.runIf(IS_THOROUGH)(
  'the demo agrees with the kernel on every fault, for an ordinary user',
  async () => {
    const [program, ...args] = asOrdinaryUser();
    const demo = spawn(program, [...args, 'demo', '--json'], { cwd: '/' });
    const [stdout, stderr, [status]] = await Promise.all([
      text(demo.stdout),
      text(demo.stderr),
      once(demo, 'exit'),
    ]);
    expect(status, stderr).toBe(0);
    expect(JSON.parse(stdout).trials.map(({ agrees }) => agrees)).toEqual(Array(7).fill(true));
  },
);

test.each(['SIGINT', 'SIGKILL'])('the lab leaves nothing behind after %s', async (signal) => {
  const before = hostNetwork();
  const demo = spawn(process.execPath, [join(ROOT, MAIN), 'demo']);
  onTestFinished(() => demo.kill());
  let output = '';
  demo.stdout.on('data', (chunk) => (output += chunk));
  await eventually('the trees', async () => output.includes('found these trees'));
  const processes = descendantsOf(demo.pid);
  expect(processes.filter(isRunning).length).toBeGreaterThan(10);
  expect(hostNetwork()).toEqual(before);

  demo.kill(signal);
  await eventually('every process to end', async () => !processes.some(isRunning));
  expect(existsSync('/dev/shm/hpmm.key')).toBe(false);
});
