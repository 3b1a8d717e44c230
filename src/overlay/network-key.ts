import { hkdfSync, randomBytes } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { readFile, stat } from 'node:fs/promises';
import { MAX_KEYS } from '../hierarchy/limits.ts';
import { codeOf, messageOf, Problem } from '../system/problem.ts';
import { decodeText } from '../system/text.ts';

const KEY_BYTES = 32;
const KEY = new RegExp(`^[\\da-f]{${2 * KEY_BYTES}}$`, 'i');
const MAX_FILE_BYTES = 64 * 1024;

/** Each has a key of its own, so that none can be turned against another. */
type Use = 'overlay' | 'hello' | 'seal' | 'fingerprint' | 'peering';

/**
 * The secret that all agents and stations of one network share. While it is rotated there are
 * several: a process speaks with the first, and listens to all.
 */
export class NetworkKey extends EventEmitter<{ change: [] }> {
  #secrets: [Buffer, ...Buffer[]];

  constructor(hex: string, ...others: string[]) {
    super();
    this.setMaxListeners(0);
    this.#secrets = [Buffer.from(hex, 'hex'), ...others.map((each) => Buffer.from(each, 'hex'))];
  }

  /** The content of a new key file. */
  static generate(): string {
    return randomBytes(KEY_BYTES).toString('hex');
  }

  /** No error quotes the file, for a line that is nearly right is nearly the key. */
  static async read(path: string): Promise<NetworkKey> {
    const words = decodeText(await bytesOf(path))
      .split(/\r\n?|\n/)
      .flatMap((text, at) => (text.match(/\S+/g) ?? []).map((word) => ({ word, line: at + 1 })));
    const bad = words.find(({ word }) => !KEY.test(word));
    const [first, ...others] = new Set(words.map(({ word }) => word.toLowerCase()));
    if (bad || first === undefined) {
      const flaw = bad ? `line ${bad.line} ${flawOf(bad.word)}` : 'it is empty';
      throw new Problem(
        `${path} does not hold a network key (${2 * KEY_BYTES} hexadecimal digits): ${flaw}; copy it again from the station, or make one with hpmm keygen`,
      );
    }
    if (others.length >= MAX_KEYS)
      throw new Problem(`${path} holds more than ${MAX_KEYS} keys; delete those that are retired`);
    return new NetworkKey(first, ...others);
  }

  /** Names for the keys, which give nothing of them away. */
  get fingerprints(): string[] {
    return this.allFor('fingerprint').map((key) => key.toString('hex', 0, 4));
  }

  for(use: Use): Buffer {
    return derive(this.#secrets[0], use);
  }

  allFor(use: Use): Buffer[] {
    return this.#secrets.map((secret) => derive(secret, use));
  }

  /** Takes on another's keys. */
  become(other: NetworkKey): void {
    if (Buffer.concat(this.#secrets).equals(Buffer.concat(other.#secrets))) return;
    this.#secrets = other.#secrets;
    this.emit('change');
  }
}

function derive(secret: Buffer, use: Use): Buffer {
  return Buffer.from(hkdfSync('sha256', secret, 'hpmm', use, KEY_BYTES));
}

async function bytesOf(path: string): Promise<Buffer> {
  try {
    const file = await stat(path);
    if (file.size <= MAX_FILE_BYTES && !file.isCharacterDevice()) return await readFile(path);
  } catch (error) {
    throw new Problem(
      codeOf(error) === 'ENOENT'
        ? `the key file ${path} does not exist; copy it from the station, or make a new network's with: hpmm keygen > ${path}`
        : `cannot read the key file ${path} (${codeOf(error) ?? messageOf(error)}); give --key-file a file that this user may read`,
    );
  }
  throw new Problem(`${path} is too long for a key file; give --key-file what hpmm keygen wrote`);
}

function flawOf(word: string): string {
  if (/[^\da-f]/i.test(word)) return 'has other characters';
  return `has ${word.length} digits in a row`;
}
