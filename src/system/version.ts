import { existsSync, readFileSync } from 'node:fs';

/** The package's version. The build lies one folder deeper than the source. */
export function version(): string {
  const path = ['../../package.json', '../../../package.json']
    .map((each) => new URL(each, import.meta.url))
    .find((each) => existsSync(each));
  return (JSON.parse(readFileSync(path ?? '', 'utf8')) as { version: string }).version;
}
