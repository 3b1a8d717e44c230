import { NetworkKey } from '../overlay/network-key.ts';
import { show } from './output.ts';
import type { Settings } from './settings.ts';

export function run(settings: Settings): Promise<number> {
  show(settings, { key: NetworkKey.generate() }, ({ key }) => key);
  return Promise.resolve(0);
}
