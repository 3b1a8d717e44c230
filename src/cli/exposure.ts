import type { Exposure } from '../http/server.ts';
import { UsageProblem } from '../system/problem.ts';
import { httpUrl } from './parsers.ts';
import { type Settings, text } from './settings.ts';

/** The options that every HTTP server takes, beside its address. */
export function exposureOptions(settings: Settings): Omit<Exposure, 'address'> {
  const certFile = settings.optional('tls-cert', text);
  const keyFile = settings.optional('tls-key', text);
  if ((certFile === undefined) !== (keyFile === undefined))
    throw new UsageProblem('--tls-cert and --tls-key go together; give both');
  return {
    tokenFile: settings.optional('token-file', text),
    tls: certFile && keyFile ? { certFile, keyFile } : undefined,
    publicUrls: settings.all('public-url', httpUrl),
  };
}
