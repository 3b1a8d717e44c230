import { expect, test } from 'vitest';
import { readCommandLine } from '../../src/cli/command-line.ts';
import { COMMANDS } from '../../src/cli/commands.ts';
import { GROUPS } from '../../src/cli/commands/groups.ts';
import { Settings } from '../../src/cli/settings.ts';

test.each([
  ['ping 192.0.2.1', /--from is required/],
  ['ping --from h $(id)', /give an IP address or a host name/],
  ['ping --from h a --count 16', /--count is "16"; give a number from 1 to 15/],
  ['ping --from h a --fill abc', /--fill is "abc"; give up to 1024 bytes in hex/],
  ['ping --from h a --timeout 500ms', /give a time from 1s to 1m/],
  ['ping --from h 192.0.2.1 --source ::1', /all be IPv4, or all IPv6/],
  ['traceroute --from h a --size 65508', /from 0 to 65507/],
  ['traceroute --from h a --first-ttl 31', /above the --max-ttl of 30/],
  ['traceroute --from h a --format csv', /one of: table, json, xml/],
  ['mtrace 2001:db8::1 --from h --method mtrace', /only IPv4/],
  ['traces ../backup', /give one that hpmm traces lists/],
])('hpmm %s is wrong usage, and asks no station', async (line, message) => {
  const { command, flags, operands } = readCommandLine(line.split(' '));
  const settings = new Settings(
    command.options,
    { flags, environment: {}, file: new Map() },
    operands,
  );
  await expect(async () => (await command.load()).run(settings)).rejects.toMatchObject({
    exitStatus: 2,
    message: expect.stringMatching(message),
  });
});

test('the help has each command in one group', () => {
  expect(Object.values(GROUPS).flat().sort()).toEqual(COMMANDS.map(({ name }) => name).sort());
});

test("an option's name has the same kind in all commands, for it may come before its command", () => {
  const all = COMMANDS.flatMap(({ options }) => Object.entries(options));
  const namesOf = (areFlags) =>
    all.filter(([, { kind }]) => (kind === 'flag') === areFlags).map(([name]) => name);
  expect(namesOf(true).filter((name) => namesOf(false).includes(name))).toEqual([]);
});
