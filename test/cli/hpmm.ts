import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect } from 'vitest';

export const MAIN = join(import.meta.dirname, '../../dist/bin/hpmm.cjs');

/** Runs the built command to its end. */
export function hpmm(args, options = {}) {
  return spawnSync(process.execPath, [MAIN, ...args], {
    encoding: 'utf8',
    timeout: 50_000,
    env: {},
    ...options,
  });
}

export function expectRefusal({ status, stdout, stderr }, wantedStatus, pattern) {
  expect(stderr).toMatch(pattern);
  expect(stderr).toMatch(/^hpmm: [^\n]+\n$/);
  expect({ status, stdout }).toEqual({ status: wantedStatus, stdout: '' });
}
