import { expect, test } from 'vitest';
import { keyOf } from '../../src/packet/flow.ts';
import { MAX_KNOWN_FLOWS } from '../../src/report/limits.ts';
import { Tally } from '../../src/report/tally.ts';

test('an incident that outlasts any number of flows counts them all, and keeps only the newest', () => {
  const location = { type: 'link', upstream: 'r1', downstream: ['r2'], hops: [] };
  const tally = new Tally('loss', location);
  const flows = MAX_KNOWN_FLOWS + 500;
  for (let at = 0; at < flows; at++) {
    const flow = keyOf({
      source: '10.0.0.1',
      group: `239.1.1.${at % 200}`,
      port: 1 + ~~(at / 200),
    });
    const among = { run: flow, fromCount: 0, toCount: 10 };
    tally.add({ location, flow, among, affected: { names: ['r2'], count: 1 }, packets: 1 });
  }
  const [oldest] = tally.flows;
  expect(oldest).toBe(keyOf({ source: '10.0.0.1', group: '239.1.1.100', port: 3 }));
  expect(tally.flows.size).toBe(MAX_KNOWN_FLOWS);
  expect(tally.extent()).toMatchObject({
    flowCount: flows,
    packets: { expected: 10 * flows, lost: flows },
  });
});
