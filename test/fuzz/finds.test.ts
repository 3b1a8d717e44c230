/** Inputs that once crashed a parser, held it up or took all memory. */
import { deflateSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { Group } from '../../src/control/group.ts';
import { parseSap } from '../../src/packet/sap.ts';
import { readBackup } from '../../src/station/store/backup.ts';
import { range } from '../made/traffic.ts';
import { scratchFile } from '../scratch.ts';

test('a small announcement that inflates to thousands of media is read only in part', () => {
  const destinationsOf = (group) => {
    const sdp = `v=0\ns=News\nc=IN IP6 ${group}${'\nm=v 1'.repeat(5000)}`;
    const header = Buffer.of(0x21, 0, 0, 1, 198, 18, 1, 1);
    return parseSap(Buffer.concat([header, deflateSync(sdp)])).destinations;
  };
  expect(destinationsOf('ff0e::1')).toHaveLength(256);
  expect(destinationsOf('1:'.repeat(16_000))).toEqual([]);
  expect(destinationsOf(`ff0e::1%${'a'.repeat(30_000)}`)[0].group).toBe('ff0e::1');
});

test('of a host that asks for ever more sources, the newest are kept', () => {
  const group = new Group();
  const sources = range(0, 10_000).map((index) => `10.0.${index >> 8}.${index & 0xff}`);
  for (const source of sources)
    group.apply(
      'h',
      { address: '198.18.2.2', role: 'host' },
      { wish: 'also', sources: [source] },
      0,
    );
  expect(sources.filter((source) => group.membersFor(source).length > 0)).toEqual(
    sources.slice(-4096),
  );
});

test('a backup that unpacks to a line of gigabytes is refused', async () => {
  const file = Buffer.concat(Array(2048).fill(gzipSync(Buffer.alloc(2 ** 20, ' '))));
  await expect(readBackup(scratchFile('backup', file))).rejects.toThrow(/is no backup/);
});
