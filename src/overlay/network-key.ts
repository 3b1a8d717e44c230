import { hkdfSync, randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { codeOf, messageOf, Problem } from '../system/problem.ts';
import { decodeText } from '../system/text.ts';

const KEY_BYTES = 32;

/** The secret that all agents and stations of one network share. */
export class NetworkKey {
  readonly #secret: Buffer;

  constructor(hex: string) {
    this.#secret = Buffer.from(hex, 'hex');
  }

  /** The content of a new key file. */
  static generate(): string {
    return randomBytes(KEY_BYTES).toString('hex');
  }

  static async read(path: string): Promise<NetworkKey> {
    let bytes: Buffer;
    try {
      bytes = await readFile(path);
    } catch (error) {
      throw new Problem(
        codeOf(error) === 'ENOENT'
          ? `the key file ${path} does not exist; copy it from the station, or make a new network's with: hpmm keygen > ${path}`
          : `cannot read the key file ${path} (${codeOf(error) ?? messageOf(error)}); give --key-file a file that this user may read`,
      );
    }
    const hex = decodeText(bytes).trim();
    if (!new RegExp(`^[\\da-f]{${2 * KEY_BYTES}}$`, 'i').test(hex)) {
      throw new Problem(
        `${path} does not hold a network key (${2 * KEY_BYTES} hexadecimal digits); copy it again from the station, or make one with hpmm keygen`,
      );
    }
    return new NetworkKey(hex);
  }

  /** A key of its own for each use, so that none can be turned against another. */
  for(use: 'overlay' | 'hello'): Buffer {
    return Buffer.from(hkdfSync('sha256', this.#secret, 'hpmm', use, KEY_BYTES));
  }
}
