/** Names what is given for a capture and can't be read as one. */
import { LINK } from '../packet/decode.ts';

const CONVERT = 'convert it with: editcap -F pcapng IN OUT';

/** By the hexadecimal digits that the file starts with. */
const FILE_TYPES: Record<string, string> = {
  '28b52ffd': 'is compressed with zstd; pipe it in: zstd -dc FILE | hpmm analyze -',
  fd377a58: 'is compressed with xz; pipe it in: xz -dc FILE | hpmm analyze -',
  '425a68': 'is compressed with bzip2; pipe it in: bzip2 -dc FILE | hpmm analyze -',
  '04224d18': 'is compressed with lz4; pipe it in: lz4 -dc FILE | hpmm analyze -',
  '504b0304': 'is a zip archive, not a capture file; unpack it first',
  '736e6f6f': `is a snoop capture; ${CONVERT}`,
  '474d4255': `is a Network Monitor capture; ${CONVERT}`,
  fffe: 'is not a capture file but UTF-16 text, as PowerShell makes of piped output; write the capture with -w',
};

const LINK_NAMES: Record<number, string | undefined> = {
  6: 'Token Ring',
  10: 'FDDI',
  105: 'IEEE 802.11',
  107: 'Frame Relay',
  119: 'IEEE 802.11 with Prism headers',
  127: 'IEEE 802.11 with radiotap headers',
  192: 'PPI',
  197: 'ERF',
  201: 'Bluetooth',
  220: 'USB',
  239: 'NFLOG',
};

export const READABLE_LINKS: ReadonlySet<number> = new Set(Object.values(LINK));

export function whyNoCapture(start: Buffer): string {
  if (start.length === 0)
    return 'is empty, not a capture file; check that the capture ran and was copied whole';
  const known = Object.entries(FILE_TYPES).find(([magic]) =>
    start.toString('hex').startsWith(magic),
  );
  return (
    known?.[1] ??
    'is not a capture file; give a pcap or pcapng file, as tcpdump -w and Wireshark write'
  );
}

export function linkText(link: number): string {
  const name = LINK_NAMES[link];
  return `link type ${link}${name ? ` (${name})` : ''}`;
}

export const LINK_FIX = 'capture on an Ethernet interface, or with tcpdump -i any';
