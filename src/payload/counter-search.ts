/** Looks for a field that counts datagrams, in the first bytes of some payloads. */

/** Only this much of a payload is searched. */
export const HEAD_BYTES = 64;

/** With few samples nearly all steps must be 1. With more, a lossy flow can prove itself. */
const PROOFS = [
  { samples: 24, share: 0.9 },
  { samples: 40, share: 0.8 },
  { samples: 60, share: 0.7 },
];

/** In a clock's own ticks: a day of seconds, or a minute and a half of milliseconds. */
const CLOCK_ERROR = 86_400;
/** A capture from before 2001 has no real times. */
const EARLIEST_MS = 1e12;

/** The start of a payload. */
export interface Head {
  bytes: DataView;
  payloadAt: number;
  capturedLength: number;
  timeMs: number;
}

/** A counter's lowest 16 or 32 bits, which are all that it takes to follow a wider one. */
export interface Field {
  offset: number;
  bits: 16 | 32;
  isLittleEndian: boolean;
}

export function readField({ offset, bits, isLittleEndian }: Field, head: Head): number | undefined {
  const at = head.payloadAt + offset;
  if (offset + bits / 8 > head.capturedLength) return undefined;
  return bits === 16
    ? head.bytes.getUint16(at, isLittleEndian)
    : head.bytes.getUint32(at, isLittleEndian);
}

/** The signed distance from one value to another, the short way round the wrap. */
export function stepOf({ bits }: Field, from: number, to: number): number {
  return ((to - from) << (32 - bits)) >> (32 - bits);
}

/** No search is made with more samples than this. */
export const MAX_SAMPLES = Math.max(...PROOFS.map(({ samples }) => samples));

export function isSearchDue(samples: number): boolean {
  return PROOFS.some((proof) => proof.samples === samples);
}

/**
 * The ways to read the best counter, widest first; or none. Until its lowest byte carries over,
 * constant bytes on either side could be its upper ones.
 */
export function findCounter(heads: readonly Head[]): Field[] {
  const share = PROOFS.find(({ samples }) => samples === heads.length)?.share ?? 1;
  let best: Field[] = [];
  let bestScore = Math.ceil(share * (heads.length - 1)) - 1;
  for (let low = 0; low < HEAD_BYTES; low++) {
    const fields = fieldsAround(low);
    if (fields.some((field) => heads[0] && isTimeOfDay(field, heads[0]))) continue;
    const scored = fields.map((field) => ({ field, score: scoreOf(field, heads) }));
    const top = Math.max(...scored.map(({ score }) => score));
    if (top <= bestScore) continue;
    best = scored.filter(({ score }) => score === top).map(({ field }) => field);
    bestScore = top;
  }
  return best;
}

function fieldsAround(low: number): Field[] {
  return ([32, 16] as const)
    .flatMap((bits) => [
      { offset: low + 1 - bits / 8, bits, isLittleEndian: false },
      { offset: low, bits, isLittleEndian: true },
    ])
    .filter(({ offset }) => offset >= 0);
}

/** A sender that stamps one packet a second, or a millisecond, has a field that only seems to count them. */
function isTimeOfDay(field: Field, head: Head): boolean {
  const value = field.bits === 32 ? readField(field, head) : undefined;
  const isNear = (time: number): boolean =>
    value !== undefined && Math.abs(stepOf(field, Math.floor(time), value)) < CLOCK_ERROR;
  return head.timeMs > EARLIEST_MS && (isNear(head.timeMs / 1000) || isNear(head.timeMs));
}

/**
 * How many steps are 1. A field that stands still more than once is a clock, and one that often goes
 * back is several counters in turn. Those score nothing.
 */
function scoreOf(field: Field, heads: readonly Head[]): number {
  let [ones, zeros, backs, others] = [0, 0, 0, 0];
  let last: number | undefined;
  for (const head of heads) {
    const value = readField(field, head);
    const step = value === undefined || last === undefined ? NaN : stepOf(field, last, value);
    last = value ?? last;
    if (step < 0 && ++backs > heads.length / 16) return 0;
    if (step === 1) ones++;
    else if (step === 0 ? ++zeros > 1 : ++others > heads.length / 3) return 0;
  }
  return ones;
}
