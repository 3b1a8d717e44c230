import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { expect, test } from 'vitest';
import { MAIN } from '../cli/hpmm.ts';
import { scratchFile } from '../scratch.ts';
import { unitFile } from './units.ts';

const analyzed = (...args) => spawnSync('systemd-analyze', args, { encoding: 'utf8' });

test.each(['agent', 'station'])(
  "systemd finds no fault in the %s's unit, and little exposed",
  (role) => {
    const text = readFileSync(unitFile(role), 'utf8').replace(
      'ExecStart=hpmm ',
      `ExecStart=${MAIN} `,
    );
    const unit = scratchFile(basename(unitFile(role)), text);
    expect(analyzed('verify', '--recursive-errors=no', unit)).toMatchObject({
      status: 0,
      stdout: '',
      stderr: '',
    });
    const { stdout } = analyzed('security', '--offline=true', unit);
    expect(Number(/exposure level for \S+ ([\d.]+)/.exec(stdout)[1])).toBeLessThanOrEqual(2);
  },
);
