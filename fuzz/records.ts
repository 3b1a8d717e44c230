/** One input as a sequence of records. With marks between them, not lengths, a mutation spoils only one. */
const MARK = Buffer.from('\n--\n');

export const joined = (records) => Buffer.concat(records.flatMap((record) => [record, MARK]));

/** Each record has at least `leadBytes`. It has a memory of its own, so to read past its end throws. */
export function* recordsIn(input, leadBytes = 0) {
  for (let at = 0; at < input.length;) {
    const markAt = input.indexOf(MARK, at);
    const end = markAt < 0 ? input.length : markAt;
    if (end - at >= leadBytes) yield Buffer.from(new Uint8Array(input.subarray(at, end)).buffer);
    at = end + MARK.length;
  }
}

/** A byte as a pause: 0 is none, 100 some 10 ms, 200 some 10 s, and 255 some 8 minutes. */
export const pauseMsOf = (byte) => (byte === 0 ? 0 : 10 ** (byte * 0.03 - 2));

/** One of the choices, whatever the byte. */
export const pick = (choices, byte) => choices[byte % choices.length];
