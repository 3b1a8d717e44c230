import { STATION_HTTP_PORT, STATION_PORT } from '../overlay/ports.ts';
import { LiveStation } from '../station/live.ts';
import { runDaemon } from './daemon.ts';
import { listenAddress } from './parsers.ts';
import type { Settings } from './settings.ts';

export function run(settings: Settings): Promise<number> {
  const listen = settings.required('listen', listenAddress(STATION_PORT));
  const http = settings.required('http', listenAddress(STATION_HTTP_PORT, '127.0.0.1'));
  return runDaemon(settings, (basics) => LiveStation.start({ ...basics, listen, http }));
}
