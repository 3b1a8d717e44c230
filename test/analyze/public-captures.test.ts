/** Public captures are not part of the project. These tests run where they lie beside it. */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { analyze } from '../../src/analyze/analyze.ts';
import { expectControlAsTshark } from './as-tshark.ts';

const FOLDER = process.env.CAPTURES ?? join(import.meta.dirname, '../../../shared/captures');
const LIST = join(FOLDER, 'expected.json');
const expected = existsSync(LIST) ? Object.entries(JSON.parse(readFileSync(LIST, 'utf8'))) : [];

if (expected.length === 0) test.skip('public captures give their known flows');

test.each(expected)(
  '%s gives its known flows, and the control traffic that tshark sees',
  async (file, flows) => {
    const [capture] = (await analyze([join(FOLDER, file)])).captures;
    const byGroup = (a, b) => a.group.localeCompare(b.group);
    expect(capture.flows.toSorted(byGroup)).toMatchObject(flows.toSorted(byGroup));
    expectControlAsTshark(capture, join(FOLDER, file));
  },
);
