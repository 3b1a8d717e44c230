import fc from 'fast-check';

/** Checks a property with a fixed seed. RUNS=100000 looks harder. */
export function holds(...arbitrariesAndPredicate) {
  const numRuns = Number(process.env.RUNS ?? 300);
  fc.assert(fc.property(...arbitrariesAndPredicate), { seed: 1, numRuns });
}

/** The bytes with a few of them changed, and perhaps cut short. */
export function mangled(bytes) {
  const change = fc.tuple(fc.nat(bytes.length - 1), fc.nat(255));
  const length = fc.oneof(fc.constant(bytes.length), fc.nat(bytes.length));
  return fc.tuple(fc.array(change, { maxLength: 4 }), length).map(([changes, kept]) => {
    const copy = Buffer.from(bytes);
    for (const [at, value] of changes) copy[at] = value;
    return Uint8Array.from(copy.subarray(0, kept));
  });
}
