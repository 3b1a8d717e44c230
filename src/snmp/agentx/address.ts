import { formatListenAddress } from '../../system/listen-address.ts';

/** Where the master agent takes subagents. */
export type MasterAddress = { path: string } | { host: string; port: number };

export function formatMaster(address: MasterAddress): string {
  return 'path' in address ? address.path : `tcp:${formatListenAddress(address)}`;
}
