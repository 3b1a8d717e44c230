/** Opens the file that `--as-table` names, whichever format it has. */
import { readFile, stat } from 'node:fs/promises';
import { gunzipSync } from 'node:zlib';
import { codeOf, messageOf, Problem } from '../system/problem.ts';
import type { AsTable } from './autonomous-systems.ts';
import { PrefixTable } from './prefix-table.ts';

/** Several times a table of the whole Internet. */
const MAX_MEGABYTES = 256;
const MAX_BYTES = MAX_MEGABYTES * 2 ** 20;
const GZIP = Buffer.of(0x1f, 0x8b);
/** It comes before the metadata, in the last 128 KiB. */
const MMDB = { marker: Buffer.from('\xab\xcd\xefMaxMind.com', 'latin1'), withinBytes: 128 * 1024 };
const TOO_LARGE = `it holds more than ${MAX_MEGABYTES} MB; give a table of prefixes, not a routing dump`;

export async function openAsTable(path: string): Promise<AsTable> {
  try {
    return await tableIn(unpacked(await contentOf(path)));
  } catch (error) {
    const reason = error instanceof Problem ? error.message : accessText(error);
    throw new Problem(`cannot use ${path} as a table of autonomous systems: ${reason}`);
  }
}

async function contentOf(path: string): Promise<Buffer> {
  const file = await stat(path);
  if (!file.isFile()) throw new Problem('it is not a file; give a prefix table or an MMDB file');
  if (file.size > MAX_BYTES) throw new Problem(TOO_LARGE);
  return readFile(path);
}

function accessText(error: unknown): string {
  if (codeOf(error) === 'ENOENT') return 'there is no such file; check the path';
  return `${messageOf(error)}; check that it can be read`;
}

function unpacked(bytes: Buffer): Buffer {
  if (!bytes.subarray(0, GZIP.length).equals(GZIP)) return bytes;
  try {
    return gunzipSync(bytes, { maxOutputLength: MAX_BYTES });
  } catch (error) {
    const isLarge = codeOf(error) === 'ERR_BUFFER_TOO_LARGE';
    throw new Problem(isLarge ? TOO_LARGE : 'it is a damaged gzip file; download it again');
  }
}

async function tableIn(bytes: Buffer): Promise<AsTable> {
  if (bytes.subarray(257, 262).toString() === 'ustar')
    throw new Problem('it is a tar archive; unpack it, and give the file inside');
  if (bytes.subarray(-MMDB.withinBytes).includes(MMDB.marker))
    return new (await import('./mmdb-table.ts')).MmdbTable(bytes);
  if (bytes.includes(0))
    throw new Problem('it is neither text nor a whole MMDB file; unpack it, or download it again');
  return new PrefixTable(bytes.toString());
}
