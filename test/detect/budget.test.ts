import { expect, test } from 'vitest';
import { FrameMill } from '../../sim/frame-mill.ts';
import { AgentCore } from '../../src/agent/core.ts';
import { ENTRY_BYTES } from '../../src/detect/entry-ring.ts';
import { Datagram } from '../../src/packet/datagram.ts';
import { decodeFrame, LINK } from '../../src/packet/decode.ts';
import { START_MS } from '../made/traffic.ts';

/** An agent, and a way to play it a second of a mill's flows. */
function agentWith(settings) {
  const core = new AgentCore({ name: 'h', port: 1, stations: [], ...settings }, START_MS);
  const tapped = core.tap('eth0', START_MS);
  const datagram = new Datagram();
  let nowMs = START_MS;
  const second = (mill, packets) => {
    datagram.bytes = new DataView(mill.blank.buffer, mill.blank.byteOffset, mill.blank.length);
    for (let tick = 0; tick < 10; tick++, nowMs += 100) {
      for (let packet = 0; packet < packets / 10; packet++) {
        datagram.timeMs = nowMs + (packet * 1000) / packets;
        mill.stamp(datagram.bytes, 0, (datagram.timeMs - START_MS) / 1000);
        decodeFrame(datagram, LINK.ethernet, 0, mill.blank.length);
        tapped.packet(datagram);
      }
      tapped.caughtUp(nowMs + 100);
      core.tick(nowMs + 100);
    }
  };
  return { core, second };
}

const millOf = (flows, source = '198.18.1.1') => new FrameMill({ source, flows, payload: 'rtp' });

test('ledgers keep to the budget as flows are added, and still count every packet', () => {
  const { core, second } = agentWith({ ledgerMegabytes: 1 });
  const [few, many] = [millOf(5), millOf(200, '198.18.1.2')];
  for (let seconds = 0; seconds < 15; seconds++) second(few, 1000);
  for (let seconds = 0; seconds < 15; seconds++) second(many, 10_000);
  const ledgers = core.observer.watches().map(({ ledger }) => ledger);
  const entries = ledgers.reduce((sum, ledger) => sum + ledger.entriesSince(0).length, 0);
  expect(entries * ENTRY_BYTES).toBeLessThanOrEqual(1e6);
  expect(entries * ENTRY_BYTES).toBeGreaterThan(0.25e6);
  expect(ledgers.reduce((sum, { latest }) => sum + latest.count, 0)).toBe(165_000);
});

test('flows beyond the limit go unwatched with a warning, until a scan has expired', () => {
  const { core, second } = agentWith({ maxFlows: 50 });
  const [scan, real] = [millOf(100, '198.18.1.9'), millOf(10)];
  const sources = () => new Set(core.observer.watches().map(({ flow }) => flow.source));
  second(scan, 100);
  second(real, 100);
  expect(core.observer.watches()).toHaveLength(50);
  expect(core.warnings.current).toMatchObject([{ code: 'too-many-flows' }]);
  for (let seconds = 0; seconds < 35; seconds++) second(real, 100);
  expect([sources(), core.observer.watches().length]).toEqual([new Set(['198.18.1.1']), 10]);
});
