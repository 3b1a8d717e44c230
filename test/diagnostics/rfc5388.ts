/** RFC_5388 names a copy of the RFC's text, from which its schema is taken. */
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from '../scratch.ts';

export const HAS_SCHEMA = process.env.RFC_5388 !== undefined;

export function xmllint(xml, ...options) {
  const { status, stdout, stderr } = spawnSync('xmllint', ['--nonet', ...options, '-'], {
    input: xml,
    encoding: 'utf8',
  });
  return { status, stdout: stdout.trim(), stderr: stderr.trim() };
}

export function validated(xml) {
  const text = readFileSync(process.env.RFC_5388, 'utf8');
  const schema = /<\?xml.*?<\/xs:schema>/s
    .exec(text)[0]
    .replace(/\n+Niccolini, et al\..*\n\f\n?RFC 5388.*\n+/g, '\n')
    // The RFC breaks its long patterns, and libxml2 takes no bound as large as this.
    .replace(/<xs:pattern value="[^"]*"/g, (pattern) => pattern.replace(/\n\s*/g, ''))
    .replaceAll('maxOccurs="2147483647"', 'maxOccurs="unbounded"');
  const path = join(scratchFolder(), 'traceroute.xsd');
  writeFileSync(path, schema);
  return xmllint(xml, '--noout', '--schema', path).stderr;
}
