import { fchmodSync, fstatSync } from 'node:fs';
import { NetworkKey } from '../overlay/network-key.ts';
import { show } from './output.ts';
import type { Settings } from './settings.ts';

export function run(settings: Settings): Promise<number> {
  keepPrivate(process.stdout.fd);
  show(settings, { key: NetworkKey.generate() }, ({ key }) => key);
  return Promise.resolve(0);
}

/** The shell makes the file of `hpmm keygen > FILE` for all to read. One that holds a key keeps its mode. */
function keepPrivate(fd: number): void {
  const file = fstatSync(fd);
  if (!file.isFile() || file.size > 0) return;
  try {
    fchmodSync(fd, 0o600);
  } catch {
    process.stderr.write("Cannot make the file its owner's alone; run chmod 600 on it.\n");
  }
}
