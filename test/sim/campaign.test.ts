import { expect, test } from 'vitest';
import { play } from '../../sim/campaign/play.ts';
import { scenarioOf } from '../../sim/campaign/scenario.ts';
import { hpmm } from '../cli/hpmm.ts';

test('a sample of the campaign passes', () => {
  const { status, stdout } = hpmm(['sim', '--check', '20', '--json'], { timeout: 170_000 });
  expect(JSON.parse(stdout)).toMatchObject({ runs: 20, failing: [], passes: true });
  expect(status).toBe(0);
}, 180_000);

test('a seed gives the same history in another process', () => {
  const { history } = JSON.parse(hpmm(['sim', '--replay', '3', '--json']).stdout);
  expect(history.incidents).not.toEqual([]);
  expect(history).toEqual(play(scenarioOf(3)));
});
