import { expect, test } from 'vitest';
import { COMMANDS } from '../../src/cli/commands.ts';
import { Settings } from '../../src/cli/settings.ts';
import { scheduleOf, specOf } from '../../src/cli/test-options.ts';
import { scheduleSpec, testSpec } from '../../src/station/tests/views.ts';

function read(given) {
  const flags = { from: 'src', group: '239.9.9.9', ...given };
  const { options } = COMMANDS.find(({ name }) => name === 'test');
  const settings = new Settings(options, { flags, environment: {}, file: new Map() });
  const spec = specOf(settings);
  return { spec, schedule: scheduleOf(settings, spec) };
}

test('the command has the same defaults as the API', () => {
  expect(read({})).toEqual({
    spec: testSpec.parse({ from: ['src'], group: '239.9.9.9' }),
    schedule: undefined,
  });
});

test('a schedule is named after its group, and is one that the API takes', () => {
  const { name, spec } = read({
    group: 'FF1E:0::9',
    to: ['a,b', 'b'],
    at: '2h',
    every: '1d',
    'max-loss': '0.5%',
  }).schedule;
  expect(name).toBe('ff1e-9');
  expect(scheduleSpec.parse(spec)).toMatchObject({
    everyMs: 86_400_000,
    test: { to: ['a', 'b'], maxLoss: 0.005 },
  });
  expect(Date.parse(spec.at) - Date.now()).toBeGreaterThan(7_100_000);
});

test.each([
  [{ from: undefined }, /--from is required/],
  [{ group: '224.0.0.5' }, /group that routers forward/],
  [{ group: '192.0.2.1' }, /group that routers forward/],
  [{ size: '12' }, /--size .* from 36 to 8972/],
  [{ duration: '2d' }, /--duration .* to 24 h/],
  [{ 'max-loss': '5' }, /a percentage such as/],
  [{ as: 'beacon' }, /add --standing, --at or --every/],
  [{ standing: true, every: '1h' }, /leave one out/],
  [{ every: '10s' }, /longer than the test/],
  [{ at: 'noon' }, /how long from now/],
])('%j is refused with its fix', (flags, fix) => {
  expect(() => read(flags)).toThrow(fix);
});
