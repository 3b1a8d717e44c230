/** The notices of other packages' code, which have to travel with the bundles that hold it. */
import { readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

const PREFACE = `dist/bin and dist/web hold code from these packages. One that is only named comes
with no text of its own. The Apache License, which many of them name, is at the end.`;
/** The compiler comes with the licence's plain text. */
const APACHE = 'node_modules/typescript/LICENSE.txt';
const RULE = `\n\n${'-'.repeat(80)}\n\n`;

/** `files` are all that went into the bundles. */
export function licencesOf(files) {
  const folders = files.flatMap(
    (file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(resolve(file))?.[0] ?? [],
  );
  // This project may itself lie in a node_modules.
  const foreign = [...new Set(folders)].filter((folder) => folder !== resolve('.'));
  const notices = [...new Set(foreign.map(noticeOf))].sort();
  return [PREFACE, ...notices, readFileSync(APACHE, 'utf8')].join(RULE);
}

function noticeOf(folder) {
  const read = (file) => readFileSync(join(folder, file), 'utf8').trim();
  const { name, version, license } = JSON.parse(read('package.json'));
  const texts = readdirSync(folder)
    .filter((file) => /^(licen[cs]e|copying|notice)/i.test(file))
    .map(read);
  if (!license && texts.length === 0)
    throw new Error(`${name} names no licence; add it to UNBUNDLED in rolldown.config.js`);
  return [`${name} ${version} (${license ?? 'see below'})`, ...texts].join('\n\n');
}
