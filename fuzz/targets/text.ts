/** What people write and what hpmm stores. The first byte says which kind of text the rest is. */
import { dirname } from 'node:path';
import { gzipSync } from 'node:zlib';
import { readCommandLine } from '../../src/cli/command-line.ts';
import { COMMANDS } from '../../src/cli/commands.ts';
import { readConfigFile } from '../../src/cli/config-file.ts';
import { groupRules } from '../../src/cli/group-rules.ts';
import { incidentTable } from '../../src/cli/incident-table.ts';
import * as values from '../../src/cli/parsers.ts';
import { receiversOf } from '../../src/cli/receivers.ts';
import { Settings } from '../../src/cli/settings.ts';
import { Rules } from '../../src/detect/rules.ts';
import { treeNewsSchema } from '../../src/hierarchy/tree-changes.ts';
import { readToken } from '../../src/http/token.ts';
import { NetworkKey } from '../../src/overlay/network-key.ts';
import * as address from '../../src/packet/address.ts';
import { openAsTable } from '../../src/report/as-file.ts';
import { reportSchema } from '../../src/report/incident.ts';
import { timelineOf } from '../../src/report/merge.ts';
import { readBackup } from '../../src/station/store/backup.ts';
import { versionOf } from '../../src/system/data-folder.ts';
import { parseRecord } from '../../src/system/database.ts';
import { mmdb } from '../../test/made/mmdb.ts';
import { FLOW, FLOW6 } from '../../test/made/traffic.ts';
import { reportOf } from '../../test/report/reports.ts';
import { samples } from '../episode.ts';
import { pick } from '../records.ts';
import { unlessRefused, withFiles } from '../scratch.ts';

export const parsers =
  /cli\/(command-line|config-file|group-rules|parsers|receivers|settings)\.|store\/backup|network-key|http\/token|packet\/address|as-file|(prefix|mmdb)-table/;

const OPTIONS = Object.assign({}, ...COMMANDS.map(({ options }) => options));
const VALUES = [
  ...[values.duration, values.moment, values.join, values.httpUrl],
  ...[values.endpoint(1), values.listenAddress(1), values.wholeNumber(0, 9), values.oneOf(['a'])],
];

const READERS = {
  // No mutation would get through gzip's checksum.
  backupLines: (bytes) => READERS.backup(gzipSync(bytes)),
  backup: (bytes) => withFiles({ backup: bytes }, (path) => readBackup(path)),
  journal: (bytes) => {
    const lines = bytes.toString().split('\n');
    for (const line of lines) parseRecord(treeNewsSchema, line);
    incidentTable(timelineOf(lines.flatMap((line) => parseRecord(reportSchema, line) ?? [])));
  },
  label: (bytes) => withFiles({ 'hpmm.json': bytes }, (path) => versionOf(dirname(path), 'agent')),
  key: (bytes) =>
    withFiles({ key: bytes }, async (path) => (await NetworkKey.read(path)).for('hello')),
  token: (bytes) => withFiles({ token: bytes }, readToken),
  config: (bytes) =>
    withFiles({ config: bytes }, async (path) =>
      readOptions({ file: await readConfigFile(path, new Set(Object.keys(OPTIONS))) }),
    ),
  commandLine: (bytes) =>
    unlessRefused(() =>
      readOptions({ flags: readCommandLine(bytes.toString().split(' ')).flags ?? {} }),
    ),
  value: (bytes) => readValue(bytes.toString()),
  asTable: (bytes) =>
    withFiles({ table: bytes }, async (path) => {
      const table = await openAsTable(path);
      for (const { source } of [FLOW, FLOW6]) table.systemOf(source, 24);
    }),
};

function readOptions(sources) {
  const settings = new Settings(OPTIONS, {
    flags: {},
    environment: {},
    file: new Map(),
    ...sources,
  });
  for (const name of Object.keys(OPTIONS).filter((each) => settings.directness(each) > 0))
    settings.all(name, (text) => ({ value: readValue(text) }));
  receiversOf(settings);
  const rules = new Rules(groupRules(settings));
  for (const flow of [FLOW, FLOW6]) rules.policyOf(flow);
}

/** What passes for an address must do for all that is done with one. */
function readValue(text) {
  for (const parse of VALUES) parse(text);
  if (address.isCidr(text)) address.isInSubnet(address.hostOf(address.subnetOf(text)), text);
  if (!address.isAddress(text)) return;
  address.addressIn(address.bytesOf(text));
  for (const test of [address.isLoopback, address.isRoutedHost, address.isRoutedGroup]) test(text);
  for (const subnet of ['198.18.1.0/24', '2001:db8::/64']) address.isInSubnet(text, subnet);
}

export function seeds() {
  const lines = (...items) => items.map((item) => `${JSON.stringify(item)}\n`).join('');
  const { reports, status } = samples();
  const backup = lines({ hpmm: 'backup', version: 2, time: '2026-01-05' }, ['a/1', { b: 1 }], {
    records: 1,
  });
  const key = '0123456789abcdef'.repeat(4);
  const texts = {
    backupLines: [backup],
    backup: [gzipSync(backup)],
    journal: [
      lines(reportOf(1, { state: 'open' }), reportOf(2, { mergedInto: reportOf(1).incident.id })),
      lines(...reports.flatMap((each) => each.reports)),
      lines({ timeMs: 1, ...status.at(-1) }),
    ],
    label: [lines({ owner: 'agent', version: 1 })],
    key: [`${key}\n`, Buffer.from(`\ufeff${key}\r\n${'f'.repeat(64)}`, 'utf16le')],
    token: [key],
    config: [
      'groups:\n- group: 239.1.0.0/16\n  min-loss: 0.5%\n  min-outage: 3s\n- { group: all, watch: no }\n',
      'groups:\n- { group: 239.1.1.1, name: News, expect: [h1, h2], min-duplicates: 9 packets }\n',
      'groups:\n- group: ff1e::1\n  source: 2001:db8::1\n  port: 5004\n  expect: true\n  grace: 1m\n',
      '# An agent\nname: "r1"\nstation: [192.0.2.1, "[2001:db8::1]:7679"]\njoin:\n  - 239.1.1.1\n',
      'syslog: &a tls://192.0.2.1:6514\nwebhook: *a\nalertmanager: http://u:p@192.0.2.1:9093\n',
    ],
    commandLine: [
      'agent -i eth0 --station=a:1 --no-trace --join 192.0.2.1@232.1.1.1',
      'analyze --json a.pcap -- b',
      'station --snmp snmp://public@192.0.2.1?mode=trap --syslog udp://[::1]',
      'station --snmp snmp3://u:password@192.0.2.1:162?auth=sha256&priv=aes&priv-password=password&engine=8000000001020304',
    ],
    value: [
      '1.5h',
      '2026-01-05T10:00:00.5+01:00',
      '[fe80::1%eth0]:80',
      '::ffff:1.2.3.4/120',
      'ff3e::1',
      '198.18.1.1/24',
      'https://a/b',
    ],
    asTable: [
      '# Ours\n198.18.0.0/15 AS64500 A Net\n2001:db8::\t32\t64501_64502\n',
      mmdb({ '198.18.0.0/15': { autonomous_system_number: 64_500, as_name: 'A Net' } }),
    ],
  };
  return Object.keys(READERS).flatMap((kind, index) =>
    texts[kind].map((text) => Buffer.concat([Buffer.of(index), Buffer.from(text)])),
  );
}

export const fuzz = (input) => pick(Object.values(READERS), input[0] ?? 0)(input.subarray(1));
