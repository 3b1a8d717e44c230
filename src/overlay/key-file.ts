import { stat } from 'node:fs/promises';
import type { Log } from '../system/log.ts';
import { messageOf } from '../system/problem.ts';
import { Routine } from '../system/routine.ts';
import { NetworkKey } from './network-key.ts';

const POLL_MS = 3000;

/** Keeps `key` as the file has it, so that a rotation needs no restart. A bad file changes nothing. */
export function followKeyFile(path: string, key: NetworkKey, log: Log): Routine {
  let seen: string | undefined;
  key.on('change', () => log.info(`${path} now holds the keys ${key.fingerprints.join(', ')}`));
  const look = async (): Promise<void> => {
    const file = await stat(path).catch(() => undefined);
    const state = file ? [file.ino, file.size, file.ctimeMs].join() : 'missing';
    // A pipe can be read only once.
    if (state === seen || (file && !file.isFile())) return;
    seen = state;
    if (file && file.mode & 0o007)
      log.warn(`every user of this host may read or change the key; run: chmod o= ${path}`);
    key.become(await NetworkKey.read(path));
  };
  const complain = (error: unknown): void =>
    log.warn(`${messageOf(error)}; the former key stays in use`);
  // A failure is no reason to look less often: the file may be half written.
  return new Routine(POLL_MS, () => look().catch(complain), complain);
}
