import { Rejection } from './receiver.ts';

/** These say that the message itself is at fault. Any other failure may pass, or be mended. */
const REJECTIONS = [400, 413, 415, 422];

/** Posts JSON. A user and a password in the URL are sent as basic authentication. */
export async function post(url: URL, body: unknown, signal: AbortSignal): Promise<void> {
  const credentials = `${decodeURIComponent(url.username)}:${decodeURIComponent(url.password)}`;
  const response = await fetch(withoutCredentials(url), {
    method: 'POST',
    headers: {
      'content-type': 'application/json',
      'user-agent': 'hpmm',
      ...(credentials !== ':' && {
        authorization: `Basic ${Buffer.from(credentials).toString('base64')}`,
      }),
    },
    body: JSON.stringify(body),
    // A redirection would turn it into a GET, and look like success.
    redirect: 'manual',
    signal,
  });
  await response.body?.cancel();
  if (REJECTIONS.includes(response.status)) throw new Rejection(`HTTP ${response.status}`);
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
}

export function withoutCredentials({ origin, pathname, search }: URL): string {
  return origin + pathname + search;
}
