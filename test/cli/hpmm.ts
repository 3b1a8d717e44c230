import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect } from 'vitest';

export const MAIN = join(import.meta.dirname, '../../dist/bin/hpmm.cjs');

/** Runs the built command to its end. */
export function hpmm(args, options = {}) {
  return spawnSync(process.execPath, [MAIN, ...args], {
    encoding: 'utf8',
    // It only ends a hang. Beside the lab, a command may get a tenth of a core.
    timeout: 200_000,
    env: {},
    ...options,
  });
}

export function expectRefusal({ status, stdout, stderr }, wantedStatus, pattern) {
  expect(stderr).toMatch(pattern);
  expect(stderr).toMatch(/^hpmm: [^\n]+\n$/);
  expect({ status, stdout }).toEqual({ status: wantedStatus, stdout: '' });
}
