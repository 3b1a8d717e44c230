/** Session announcements (RFC 2974), and the names and groups in their SDP (RFC 8866). */
import { inflateSync } from 'node:zlib';
import ipaddr from 'ipaddr.js';
import { isMulticast } from './address.ts';
import { Cursor } from './cursor.ts';

export const SAP_PORT = 9875;
export const MAX_NAME_LENGTH = 200;

const MAX_INFLATED_BYTES = 65_536;
/** A hundred bytes can inflate to thousands, and each costs the parsing of an address. */
const MAX_MEDIA = 256;
const FLAG = { ipv6: 0x10, deletion: 0x04, encrypted: 0x02, compressed: 0x01 };

export interface Announcement {
  isDeletion: boolean;
  name: string;
  /** None if it is encrypted, or not SDP. */
  destinations: { group: string; port: number }[];
}

export function parseSap(bytes: Buffer): Announcement | undefined {
  return Cursor.parse(bytes, (cursor) => {
    const [flags, authenticationWords] = [cursor.uint(1), cursor.uint(1)];
    cursor.require(flags >> 5 === 1);
    cursor.take(2 + (flags & FLAG.ipv6 ? 16 : 4) + 4 * authenticationWords);
    const body = cursor.take(flags & FLAG.encrypted ? 0 : cursor.left);
    const text = flags & FLAG.compressed ? inflated(body) : body.toString();
    return { isDeletion: (flags & FLAG.deletion) !== 0, ...readSdp(text) };
  });
}

function inflated(body: Buffer): string {
  try {
    return inflateSync(body, { maxOutputLength: MAX_INFLATED_BYTES }).toString();
  } catch {
    return '';
  }
}

/** Cut off where it has become too long for one, or at a zone, which means nothing to another host. */
function addressIn(lines: string): string | undefined {
  return /\nc=IN IP[46] ([^\s/%]{1,46})/.exec(lines)?.[1];
}

function readSdp(text: string): Omit<Announcement, 'isDeletion'> {
  const [session = '', ...media] = text.split(/\nm=/, 1 + MAX_MEDIA);
  const sessionGroup = addressIn(session);
  const destinations = media.flatMap((lines) => {
    const group = addressIn(lines) ?? sessionGroup ?? '';
    const port = Number(/^\S+ (\d{1,5})\b/.exec(lines)?.[1]);
    return isMulticast(group) && port <= 65_535
      ? [{ group: ipaddr.parse(group).toString(), port }]
      : [];
  });
  const name = /\ns=([^\r\n]*)/.exec(session)?.[1] ?? '';
  return { name: name.trim().slice(0, MAX_NAME_LENGTH), destinations };
}
