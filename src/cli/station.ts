import { STATION_HTTP_PORT, STATION_PORT } from '../overlay/ports.ts';
import { LiveStation } from '../station/live.ts';
import { asTableOf } from './as-table.ts';
import { runDaemon } from './daemon.ts';
import { domainOptions } from './domain-options.ts';
import { exposureOptions } from './exposure.ts';
import { duration, listenAddress } from './parsers.ts';
import { receiversOf } from './receivers.ts';
import type { Parser, Settings } from './settings.ts';

const MIN_RETENTION_MS = 3_600_000;

/** A bare number or a few minutes is a slip, and one that would delete the record. */
const retention: Parser<number> = (text) => {
  if (text === 'forever') return { value: Infinity };
  const result = duration(text);
  const isGood = 'value' in result && result.value >= MIN_RETENTION_MS && /[hd]$/.test(text);
  return isGood ? result : { expected: 'hours or days, such as 48h or 90d, or forever' };
};

export async function run(settings: Settings): Promise<number> {
  const options = {
    listen: settings.required('listen', listenAddress(STATION_PORT)),
    http: settings.required('http', listenAddress(STATION_HTTP_PORT, '127.0.0.1')),
    ...exposureOptions(settings),
    receivers: receiversOf(settings),
    retentionMs: settings.required('retention', retention),
    asTable: await asTableOf(settings),
  };
  return runDaemon(settings, async (basics) => {
    const domain = await domainOptions(settings, basics.key);
    return LiveStation.start({ ...basics, ...options, domain });
  });
}
