import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readConfigFile } from '../../src/cli/config-file.ts';
import { groupRules } from '../../src/cli/group-rules.ts';
import { Settings } from '../../src/cli/settings.ts';
import { pcap } from '../made/files.ts';
import { FLOW6, merged, range, routed, stream, without } from '../made/traffic.ts';
import { mangled } from '../property.ts';
import { scratchFile } from '../scratch.ts';
import { expectRefusal, hpmm } from './hpmm.ts';

const OPTIONS = new Set(['station', 'name', 'group', 'link-local', 'data']);
const FILE = `# Rules
station: [a, b]
groups:
  - group: 239.1.1.1
    name: Télé 1
    expect: &edges [h1, h2]
  - group: FF3E:0::1
    expect: *edges
`;

async function rulesIn(content) {
  const file = await readConfigFile(scratchFile('hpmm.yaml', content), OPTIONS);
  return groupRules(new Settings({}, { flags: {}, environment: {}, file }));
}

const rule = (...lines) => `groups:\n  - ${lines.join('\n    ')}\n`;

test.each([
  ['as it is', FILE],
  ['with a byte-order mark', `\ufeff${FILE}`],
  ['as UTF-16', Buffer.from(`\ufeff${FILE}`, 'utf16le')],
  ['as big-endian UTF-16', Buffer.from(`\ufeff${FILE}`, 'utf16le').swap16()],
  ['with CRLF', FILE.replaceAll('\n', '\r\n')],
  ['with CR', FILE.replaceAll('\n', '\r')],
  ['with tabs after colons', FILE.replaceAll(': ', ':\t')],
])('a file is read %s', async (_title, content) => {
  expect(await rulesIn(content)).toMatchObject([
    { group: { address: '239.1.1.1' }, policy: { name: 'Télé 1' }, expectedAt: ['h1', 'h2'] },
    { group: { address: 'ff3e::1', bits: 128 }, expectedAt: ['h1', 'h2'] },
  ]);
});

const BOMB = range(1, 12)
  .map((level) => `&a${level} [${Array(9).fill(`*a${level - 1}`)}]`)
  .join(', ');
const WIDE = `station: &all [${range(0, 5000)}]\ngroups:\n${'  - expect: *all\n'.repeat(5000)}`;

test.each([
  [/line 4 is not YAML: .*tab; indent with spaces/, FILE.replace('  - ', '\t- ')],
  [/UTF-16 without a byte-order mark; save it as UTF-8/, Buffer.from(FILE, 'utf16le')],
  [/name in .* line 5 .*saved as UTF-8/, Buffer.from(FILE, 'latin1')],
  [/over 1 MiB/, '# padding\n'.repeat(110_000)],
  [/line 1 is not YAML/, '['.repeat(50_000)],
  [/station in .* line 1 must be a value or a list/, `station: [&a0 x, ${BOMB}]`],
  [/expect in .* over 200,000 values/, WIDE],
  [/alias \*x, and no anchor/, 'station: *x'],
  [/line 2 is not YAML: a second document/, 'data: a\n---\ndata: b'],
  [/line 1 is not an option; the nearest is groups/, 'gruops: []'],
  [/line 3 is not a setting of a rule; the nearest is min-loss/, rule('group: all', 'minLoss: 1%')],
  [/line 3 is an option, .* without indentation/, rule('group: all', 'station: a')],
  [/expect in .* line 1 is not an option; indent it under a rule/, 'expect: true'],
  [/line 2 repeats data in .* line 1; keep one/, 'data: a\ndata: b'],
  [/line 3 repeats group .* begin each rule with "- "/, rule('group: all', 'group: all')],
  [/groups in .* line 1 must be a list of rules/, 'groups:\n  239.1.1.1: {}'],
  [/rule in .* line 1 must have settings/, 'groups: [239.1.1.1]'],
  [/rule in .* line 2 has no group/, rule('name: a')],
  [/line 2 is "10.0.0.1"; give a multicast address/, rule('group: 10.0.0.1')],
  [/line 2 is "224.0.0.0\/3"; give a multicast address/, rule('group: 224.0.0.0/3')],
  [/source and port are settings of their own/, rule('group: 239.1.1.1:5004')],
  [/give 239.1.0.0\/16, or 239.1.1.1/, rule('group: 239.1.1.1/16')],
  [/line 2 has 2 values/, rule('group: [239.1.1.1, 239.1.1.2]')],
  [/line 3 is for the same flows as .* line 2/, 'groups:\n- group: all\n- group: FF00:0::/8'],
  [/mixes IPv4 and IPv6/, rule('group: ff3e::1', 'source: 192.0.2.1')],
  [/source in .* line 3 is "239.1.1.1"/, rule('group: all', 'source: 239.1.1.1')],
  [/port in .* line 3 is "70000"/, rule('group: all', 'port: 70000')],
  [/line 3 is "1"; give a share such as 0.5%/, rule('group: all', 'min-loss: 1')],
  [/line 3 is "50"; give a time of at least 30ms, with/, rule('group: all', 'min-delay: 50')],
  [/line 3 is "maybe"; give true or false/, rule('group: all', 'watch: maybe')],
  [/name in .* line 3 must be a value/, rule('group: all', 'name: {a: b}')],
  [/visible characters/, rule('group: all', 'name: "a\\e[2J"')],
  [/line 3 is "ture"; give true, or a list/, rule('group: 239.1.1.1', 'expect: ture')],
  [/line 2 is not YAML: it has a no-break space/, FILE.replace(': [', ':\u00a0[')],
  [/expects a whole prefix/, rule('group: 239.1.1.0/24', 'expect: true')],
  [/does not watch/, rule('group: 239.1.1.1', 'expect: true', 'watch: false')],
  [/link-local: true/, rule('group: 224.0.0.251', 'expect: true')],
])('a bad file is refused with %s', async (pattern, content) => {
  await expect(rulesIn(content)).rejects.toThrow(pattern);
});

test('a mangled file is read, or refused with its name', async () => {
  const samples = fc.sample(mangled(Buffer.from(FILE)), { seed: 1, numRuns: 200 });
  const outcomes = await Promise.allSettled(samples.map(rulesIn));
  const errors = outcomes.flatMap(({ reason }) => reason ?? []);
  expect(errors.length).toBeGreaterThan(50);
  for (const error of errors)
    expect(error).toMatchObject({ exitStatus: 2, message: expect.stringContaining('hpmm.yaml') });
});

describe('the command', () => {
  test('refuses a file without end', () => {
    expectRefusal(hpmm(['keygen', '--config', '/dev/zero']), 2, /over 1 MiB/);
  });

  test('analyses captures by the rules', () => {
    const config = scratchFile(
      'hpmm.yaml',
      `station: unused
groups:
  - { group: all, watch: false }
  - { group: 239.1.1.0/24, watch: true, min-loss: 5 packets }
  - { group: 239.1.1.1, name: News, min-loss: 1 packet }
  - { group: 239.1.1.9, expect: [edge], grace: 10s }
`,
    );
    const flows = [{}, { group: '239.1.1.2' }, { group: '239.2.2.2' }, FLOW6];
    const sent = merged(...flows.map((flow) => stream({ ...flow, rate: 20 })));
    const files = [
      scratchFile('core.pcap', pcap(sent)),
      scratchFile('edge.pcap', pcap(routed(without(sent, [100, 101])))),
    ];
    const { captures, incidents, warnings } = JSON.parse(
      hpmm(['analyze', '--json', '--config', config, ...files]).stdout,
    );
    expect(captures[1].flows).toMatchObject([{ name: 'News' }, { group: '239.1.1.2', name: null }]);
    expect(warnings).toEqual([]);
    expect(incidents).toMatchObject([
      { kind: 'loss', flows: [{ name: 'News' }], packets: { lost: 2 } },
      { kind: 'outage', state: 'open', flows: [{ group: '239.1.1.9' }], affected: ['edge'] },
    ]);
  });
});
