import { expect, test } from 'vitest';
import { FrameMill } from '../../sim/frame-mill.ts';
import { ENTRY_BYTES } from '../../src/detect/entry-ring.ts';
import { agentWith } from './milling.ts';

const millOf = (flows, source = '198.18.1.1') => new FrameMill({ source, flows, payload: 'rtp' });

test('ledgers keep to the budget as flows are added, and still count every packet', () => {
  const { core, second } = agentWith({ ledgerMegabytes: 1 });
  const [few, many] = [millOf(5), millOf(200, '198.18.1.2')];
  for (let seconds = 0; seconds < 15; seconds++) second([few, 1000]);
  for (let seconds = 0; seconds < 15; seconds++) second([many, 10_000]);
  const ledgers = core.observer.watches().map(({ ledger }) => ledger);
  const entries = ledgers.reduce((sum, ledger) => sum + ledger.entriesSince(0).length, 0);
  expect(entries * ENTRY_BYTES).toBeLessThanOrEqual(1e6);
  expect(entries * ENTRY_BYTES).toBeGreaterThan(0.25e6);
  expect(ledgers.reduce((sum, { latest }) => sum + latest.count, 0)).toBe(165_000);
});

test('flows beyond the limit go unwatched with a warning, until a scan has expired', () => {
  const { core, second } = agentWith({ maxFlows: 50 });
  const [scan, real] = [millOf(50, '198.18.1.9'), millOf(20)];
  const sources = () => new Set(core.observer.watches().map(({ flow }) => flow.source));
  second([scan, 50]);
  expect(core.observer.watches()).toHaveLength(38);
  for (let seconds = 0; seconds < 3; seconds++) second([real, 100]);
  expect(core.observer.watches()).toHaveLength(50);
  expect(core.warnings.current).toMatchObject([{ code: 'too-many-flows' }]);
  for (let seconds = 0; seconds < 35; seconds++) second([real, 100]);
  expect([sources(), core.observer.watches().length]).toEqual([new Set(['198.18.1.1']), 20]);
});
