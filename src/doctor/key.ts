import { stat } from 'node:fs/promises';
import { NetworkKey } from '../overlay/network-key.ts';
import { type Check, failedWith, ok, skipped, warning } from './check.ts';

/** A group may read the key, as the agent's own does under a service manager. */
const TOO_OPEN = 0o026;

/** With the key, if it can be read. */
export async function checkKey(
  path: string | undefined,
): Promise<{ check: Check; key?: NetworkKey }> {
  if (path === undefined)
    return { check: skipped('key', 'none is given', "give the station's key as --key-file") };
  try {
    const key = await NetworkKey.read(path);
    const mode = (await stat(path)).mode & 0o777;
    const check =
      (mode & TOO_OPEN) === 0
        ? ok('key', `${path} holds a network key (fingerprint ${key.fingerprints.join(', ')})`)
        : warning(
            'key',
            `other users can ${mode & 0o004 ? 'read' : 'change'} ${path} (mode ${mode.toString(8)})`,
            `keep it to the agent's user: chmod 600 ${path}`,
          );
    return { check, key };
  } catch (error) {
    return { check: failedWith('key', error) };
  }
}
