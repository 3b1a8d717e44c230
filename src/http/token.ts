import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { codeOf, messageOf, Problem } from '../system/problem.ts';
import { decodeText } from '../system/text.ts';

/** RFC 6750's characters, and too many of them to be guessed. */
const TOKEN = /^[\w.~+/-]{16,512}=*$/;

export function newToken(): string {
  return randomBytes(24).toString('base64url');
}

export async function readToken(path: string): Promise<string> {
  const bytes = await readFile(path).catch((error: unknown) => {
    throw new Problem(
      `cannot read the token file ${path} (${codeOf(error) ?? messageOf(error)}); give --token-file a file that this user may read`,
      { cause: error },
    );
  });
  const token = decodeText(bytes).trim();
  if (TOKEN.test(token)) return token;
  throw new Problem(
    `${path} does not hold a token (16 or more letters and digits on one line); make one with: hpmm keygen > ${path}`,
  );
}
