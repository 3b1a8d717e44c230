import { followKeyFile } from '../overlay/key-file.ts';
import { NetworkKey } from '../overlay/network-key.ts';
import { interruption } from '../system/interruption.ts';
import { createLog, type Log, LOG_LEVELS } from '../system/log.ts';
import { oneOf } from './parsers.ts';
import { type Settings, text } from './settings.ts';

interface Basics {
  key: NetworkKey;
  dataFolder: string;
  log: Log;
}

/** Runs an agent or a station until it is told to stop. */
export async function runDaemon(
  settings: Settings,
  start: (basics: Basics) => Promise<{ stop(): Promise<void> }>,
): Promise<number> {
  const keyFile = settings.required('key-file', text, 'make a key with: hpmm keygen > hpmm.key');
  const dataFolder = settings.required(
    'data',
    text,
    'give a folder of its own, which is made if missing',
  );
  const log = createLog(settings.required('log-level', oneOf(LOG_LEVELS)));
  const key = await NetworkKey.read(keyFile);
  const daemon = await start({ key, dataFolder, log });
  const following = followKeyFile(keyFile, key, log);
  await interruption();
  log.info('stopping');
  await Promise.all([following.stop(), daemon.stop()]);
  return 0;
}
