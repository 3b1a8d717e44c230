import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { analyze } from '../../src/library/analyze.ts';
import { isInSubnet } from '../../src/packet/address.ts';
import { openAsTable } from '../../src/report/as-file.ts';
import { MmdbTable } from '../../src/report/mmdb-table.ts';
import { PrefixTable } from '../../src/report/prefix-table.ts';
import { Problem } from '../../src/system/problem.ts';
import { saved } from '../made/files.ts';
import { mmdb } from '../made/mmdb.ts';
import { crowd, unreachables } from '../made/unreachables.ts';
import { holds, mangled } from '../property.ts';
import { scratchFile, scratchFolder } from '../scratch.ts';

const SYSTEMS = {
  '198.18.0.0/16': 64_500,
  '198.19.0.0/16': 4_200_000_000,
  '2001:db8::/32': 64_502,
};
const lines = (lineOf) => Object.entries(SYSTEMS).map(lineOf).join('');
const records = (recordOf) =>
  Object.fromEntries(Object.entries(SYSTEMS).map(([prefix, asn]) => [prefix, recordOf(asn)]));
const PFX2AS = lines(([prefix, asn]) => `${prefix.replace('/', '\t')}\t${asn}_64510,64511\n`);
const MAXMIND = mmdb(
  records((asn) => ({ autonomous_system_number: asn, autonomous_system_organization: 'A Net' })),
);
const opened = (content) => openAsTable(scratchFile('table', content));

test.each([
  ['pfx2as', PFX2AS, null],
  ['pfx2as in gzip', gzipSync(PFX2AS), null],
  [
    'plain text',
    `\ufeff# Ours\r\n\r\n${lines(([prefix, asn]) => `${prefix} AS${asn} A Net\r\n`)}`,
    'A Net',
  ],
  ["MaxMind's MMDB", MAXMIND, 'A Net'],
  ["IPinfo's MMDB", mmdb(records((asn) => ({ asn: `AS${asn}`, as_name: 'A Net' }))), 'A Net'],
])('%s is read', async (_format, content, name) => {
  const table = await opened(content);
  expect([
    table.systemOf('198.18.2.1', 32),
    table.systemOf('198.19.7.0', 24),
    table.systemOf('2001:db8:5::', 48),
    table.systemOf('198.18.0.0', 15),
    table.systemOf('192.0.2.1', 32),
  ]).toEqual([...Object.values(SYSTEMS).map((asn) => ({ asn, name })), null, null]);
});

test('a file of IPv4 alone knows no IPv6 address', async () => {
  const table = await opened(mmdb({ '32.0.0.0/8': { asn: 1 } }, { ipVersion: 4 }));
  expect([table.systemOf('32.1.0.0', 32)?.asn, table.systemOf('2001::', 128)]).toEqual([1, null]);
});

test('the longest prefix wins', () => {
  const address = fc.nat(1023).map((low) => `198.18.${low >> 8}.${low & 255}`);
  const routes = fc.array(fc.tuple(address, fc.nat(32)), { minLength: 1 });
  holds(routes, address, (prefixes, host) => {
    const text = prefixes.map(([network, bits]) => `${network}/${bits} ${bits}`).join('\n');
    const holding = prefixes.filter((prefix) => isInSubnet(host, prefix.join('/')));
    const longest = Math.max(-1, ...holding.map(([, bits]) => bits));
    return (new PrefixTable(text).systemOf(host, 32)?.asn ?? -1) === longest;
  });
});

test.each([
  ['', /lists no prefix/],
  ['198.18.0.0/16 1\n198.18.0.0/33 2', /line 2 is "198.18.0.0\/33 2"; expected a prefix and an AS/],
  ['198.18.0.0/16 4294967296', /line 1/],
  ['198.18/16 1', /line 1/],
  ['<html>\u001b[2J', /line 1 is "<html>\P{Cc}+$/u],
  [MAXMIND.subarray(0, 500), /neither text nor a whole MMDB file/],
  [MAXMIND.subarray(0, -30), /damaged MMDB file/],
  [mmdb({ '198.18.0.0/16': { city: 'X' } }, { type: 'City' }), /type "City", without AS numbers/],
  [gzipSync(PFX2AS).subarray(0, 30), /damaged gzip file/],
  [gzipSync(`${'\0'.repeat(257)}ustar`), /tar archive; unpack it/],
])('a bad file is refused with the reason: %#', (content, reason) =>
  expect(opened(content)).rejects.toThrow(reason),
);

test('so are a missing file and a folder', async () => {
  const folder = scratchFolder();
  await expect(openAsTable(`${folder}/none`)).rejects.toThrow(/none as a table .* no such file/);
  await expect(openAsTable(folder)).rejects.toThrow(/not a file/);
});

test.each([
  ['text', Buffer.from(PFX2AS), (bytes) => new PrefixTable(bytes.toString())],
  ['MMDB', MAXMIND, (bytes) => new MmdbTable(bytes)],
])('damaged %s is refused or answers, and nothing else is thrown', (_format, content, open) => {
  holds(mangled(content), (bytes) => {
    try {
      const table = open(Buffer.from(bytes));
      const systems = [table.systemOf('198.19.0.1', 32), table.systemOf('2001:db8::', 48)];
      return systems.every((system) => system === null || Number.isInteger(system.asn));
    } catch (error) {
      return error instanceof Problem;
    }
  });
});

test('with a table, the groups are added up by AS', async () => {
  const nets = ['198.19.1', '198.19.2', '198.19.3', '192.0.2'];
  const tap = unreachables(400, 5, (at) => ({
    ...crowd(at),
    destination: `${nets[at % 4]}.${at % 9}`,
  }));
  const { captures, warnings } = await analyze(saved({ tap }), {
    asTable: scratchFile('asn.mmdb', MAXMIND),
  });
  const byAs = {
    router: { asn: 64_500, name: 'A Net' },
    sources: [{ asn: 64_500, name: 'A Net', messages: 400 }],
    destinations: [{ asn: 4_200_000_000, name: 'A Net', messages: 300 }],
  };
  expect(captures[0].unreachables).toMatchObject([{ byAs }]);
  expect(warnings).toMatchObject([
    {
      text: expect.stringMatching(/in AS64500 cannot reach .* \(AS4200000000\)/),
      unreachables: { byAs },
    },
  ]);
});
