import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { generateKeyPair, privateKeyFromProtobuf, privateKeyToProtobuf } from '@libp2p/crypto/keys';
import type { PrivateKey } from '@libp2p/interface';
import { writeWhole } from '../system/data-folder.ts';
import { codeOf, Problem } from '../system/problem.ts';

/** The key pair that a process is known by on the overlay. It is made once, and kept in its data folder. */
export async function loadIdentity(
  dataFolder: string,
  recover?: () => Promise<PrivateKey | undefined>,
): Promise<PrivateKey> {
  const path = join(dataFolder, 'identity.key');
  try {
    return privateKeyFromProtobuf(await readFile(path));
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') {
      throw new Problem(
        `cannot read the identity in ${path} (${codeOf(error) ?? 'it is damaged'}); restore the file, or delete it to get a new identity`,
      );
    }
  }
  const identity = (await recover?.()) ?? (await generateKeyPair('Ed25519'));
  await writeWhole(path, privateKeyToProtobuf(identity));
  return identity;
}
