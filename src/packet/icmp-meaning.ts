/** What an ICMP error says of the packet that caused it. The dashboard has this too, so it imports nothing. */

/** `refused`: nothing there knows the port or the protocol. `prohibited`: a filter says so. */
export type Meaning = 'expired' | 'refused' | 'prohibited' | 'unreachable' | 'too-big';

/** `from` is the error's sender, whose family tells ICMP from ICMPv6. */
export function meaningOf(
  from: string,
  { type, code }: { type: number; code: number },
): Meaning | undefined {
  return (from.includes(':') ? icmp6Meaning : icmpMeaning)(type, code);
}

/** RFC 792, and RFC 1812 section 5.2.7.1. */
function icmpMeaning(type: number, code: number): Meaning | undefined {
  if (type === 11 && code === 0) return 'expired';
  if (type !== 3) return undefined;
  if (code === 2 || code === 3) return 'refused';
  if (code === 4) return 'too-big';
  return [9, 10, 13].includes(code) ? 'prohibited' : 'unreachable';
}

/** RFC 4443, section 3. */
function icmp6Meaning(type: number, code: number): Meaning | undefined {
  if (type === 3 && code === 0) return 'expired';
  if (type === 2) return 'too-big';
  if (type !== 1) return undefined;
  if (code === 4) return 'refused';
  return [1, 5, 6].includes(code) ? 'prohibited' : 'unreachable';
}
