/** A made-up report of incident number `number`, which starts that many seconds after ten. */
export function reportOf(number, { revision = 1, state = 'cleared', mergedInto = null } = {}) {
  const start = new Date(Date.UTC(2026, 0, 5, 10, 0, number)).toISOString();
  const incident = {
    id: number.toString(16).padStart(16, '0'),
    kind: 'loss',
    state,
    start,
    end: state === 'open' ? null : start,
    location: { type: 'link', upstream: 'r1', downstream: ['r2'], hops: [], interface: 'eth1' },
    flows: [{ source: '198.18.1.1', group: '239.1.1.1', port: 5004 }],
    flowCount: 1,
    affected: ['r2'],
    affectedCount: 1,
    packets: { expected: 100, lost: revision, duplicated: 0, reordered: 0 },
    estimated: false,
    unconfirmed: false,
    delayMs: null,
    peakBitsPerSecond: null,
    cause: null,
    reportedBy: 'r1',
  };
  return { incident, revision, place: 'beyond eth1 to r2', lastDamage: start, mergedInto };
}
