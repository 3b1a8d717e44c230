import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { stringify } from 'yaml';
import { MAX_SERIES } from '../../src/http/metrics.ts';
import { Meter } from '../../src/station/meter.ts';
import { scratchFile } from '../scratch.ts';
import { FLOW_KEY, HOSTILE, reportWith, station } from './setting.ts';

const CONTRIB = join(import.meta.dirname, '../../contrib');

function promtool(args, input) {
  const { status, stdout, stderr } = spawnSync('promtool', args, { input, encoding: 'utf8' });
  expect(status, stdout + stderr).toBe(0);
}

test('a flood of incidents makes a bounded number of series, and labels stay text', async () => {
  const { store, api } = await station();
  const downstream = ['a', 'b', 'c', 'd', 'e', 'f'];
  const many = Array.from({ length: 600 }, (_, at) =>
    reportWith(
      at + 1,
      { location: { upstream: at === 599 ? HOSTILE : `r${at}`, downstream } },
      { state: 'open' },
    ),
  );
  await store.accept(many);
  const { body } = await api.inject('/metrics');
  promtool(['check', 'metrics'], body);
  expect(body.match(/^hpmm_incident_open\{/gm)).toHaveLength(MAX_SERIES);
  expect(body).toContain('hpmm_incidents_open{kind="loss"} 600');
  expect(body).toContain(
    '{kind="loss",severity="warning",place="link",upstream="r598",downstream="a,b,c,d,..."} 1',
  );
  expect(body).toContain('onerror');
  expect(body.replaceAll('\n', '')).not.toMatch(/\p{C}/u);
});

test("promtool accepts the alert rules, and every query of Grafana's dashboard", () => {
  promtool(['check', 'rules', join(CONTRIB, 'prometheus-rules.yml')]);
  const { panels } = JSON.parse(readFileSync(join(CONTRIB, 'grafana-dashboard.json')));
  const rules = panels
    .flatMap(({ targets }) => targets)
    .map(({ expr }, at) => ({
      record: `panel${at}`,
      expr: expr.replaceAll('$__rate_interval', '1m'),
    }));
  promtool([
    'check',
    'rules',
    scratchFile('panels.yml', stringify({ groups: [{ name: 'panels', rules }] })),
  ]);
});

test('an agent is asked only when someone looks, once for all who do, and its loss is the recent', async () => {
  const clock = { nowMs: 0, now: () => clock.nowMs };
  const counts = (packets, lost) => ({
    packets,
    numbered: packets,
    lost,
    packetsPerSecond: 1,
    bitsPerSecond: 1,
    jitterMs: 0,
  });
  const ask = vi
    .fn()
    .mockResolvedValueOnce({ flows: [{ flow: FLOW_KEY, ...counts(1000, 500) }] })
    .mockResolvedValueOnce({ flows: [{ flow: FLOW_KEY, ...counts(1090, 510) }] })
    .mockRejectedValue(new Error('away'));
  const meter = new Meter(ask, clock);
  const look = async () => (await meter.read([{ agent: 'r1', flow: FLOW_KEY }]))[0].figures;
  expect(await Promise.all([look(), look()])).toMatchObject(
    Array(2).fill({ lost: 500, lostShare: null }),
  );
  expect(ask).toHaveBeenCalledTimes(1);
  clock.nowMs += 2000;
  expect(await look()).toMatchObject({ lost: 510, lostShare: 0.1 });
  clock.nowMs += 2000;
  expect(await look()).toBeNull();
});
