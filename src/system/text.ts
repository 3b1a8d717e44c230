/** Escapes whatever could start a new line, steer a terminal or reverse the text around it. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (character) => {
    return `\\u{${(character.codePointAt(0) ?? 0).toString(16)}}`;
  });
}

/** Reads a text file as UTF-8, or as UTF-16 where a byte-order mark says so. */
export function decodeText(bytes: Buffer): string {
  const encodings: Record<string, string> = { fffe: 'utf-16le', feff: 'utf-16be' };
  return new TextDecoder(encodings[bytes.toString('hex', 0, 2)] ?? 'utf-8').decode(bytes);
}

/** It takes 10 ms to make, and names that first differ in a number don't need it. */
let collator: Intl.Collator | undefined;

/** Puts r2 before r10. */
export function naturally(a: string, b: string): number {
  const [ours, theirs] = [a.split(/(\d+)/), b.split(/(\d+)/)];
  const at = ours.findIndex((part, index) => part !== theirs[index]);
  const byNumber = at % 2 === 1 && Number(ours[at]) - Number(theirs[at]);
  if (byNumber) return byNumber;
  collator ??= new Intl.Collator('en', { numeric: true });
  return collator.compare(a, b);
}

/** As much of the text as fits so many bytes of UTF-8, in whole characters. */
export function cutToBytes(text: string, bytes: number): string {
  return text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(bytes)).read);
}
