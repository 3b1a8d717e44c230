import fc from 'fast-check';
import { expect, test } from 'vitest';
import { pingOrder, tracerouteOrder, lookupOrder } from '../../src/hierarchy/diagnostic-orders.ts';
import { compareOids } from '../../src/snmp/oid.ts';
import { holds } from '../property.ts';
import { i, oid, openManager, pass, ROW, row, s, u, x } from './manager.ts';

const ping = (name, cells) => row('80.1.2.1', name, cells);
const TARGET = { 3: i(1), 4: x('c0000209') };
const STATUS = '80.1.2.1.23.noc.a';

test('a row is not ready, then not in service, then active, and its test starts only when enabled', async () => {
  const snmp = await openManager();
  expect(snmp.set(ping('a', { 23: ROW.wait }))).toBe('noError');
  expect(snmp.get(STATUS)).toBe(3);
  expect(snmp.set(ping('a', { 23: ROW.active }))).toBe('inconsistentValue 1');
  expect(snmp.set(ping('a', { 23: ROW.notInService }))).toBe('inconsistentValue 1');
  snmp.set(ping('a', { 4: TARGET[4] }));
  expect(snmp.get(STATUS)).toBe(3);
  snmp.set(ping('a', { 3: TARGET[3] }));
  expect(snmp.get(STATUS)).toBe(2);
  snmp.set(ping('a', { 23: ROW.active }));
  expect([snmp.get(STATUS), snmp.runs, snmp.walk('80.1.3')]).toEqual([1, [], []]);
  snmp.set(ping('a', { 8: i(1) }));
  expect(snmp.runs).toMatchObject([{ asker: 'SNMP row "noc"."a"' }]);

  expect(snmp.set(ping('a', { 23: ROW.notInService }))).toBe('inconsistentValue 1');
  expect(snmp.set(ping('a', { 23: ROW.destroy }))).toBe('noError');
  expect([snmp.runs[0].signal.aborted, snmp.walk('80')]).toEqual([true, [10]]);
  expect(snmp.set(ping('a', { 23: ROW.destroy }))).toBe('noError');
});

test.each([
  ['inconsistentValue 1', 'no target', ping('b', { 23: ROW.go })],
  [
    'inconsistentValue 3',
    'an address as text',
    ping('b', { 3: i(1), 4: s('192.0.2.9'), 23: ROW.go }),
  ],
  ['inconsistentValue 3', 'no host name', ping('b', { 3: i(16), 4: s('a; reboot'), 23: ROW.go })],
  ['inconsistentValue 1', 'a row that exists', ping('a', { 23: ROW.wait })],
  ['inconsistentValue 1', 'an active row left without a target', ping('a', { 3: i(2) })],
  ['inconsistentValue 1', 'a source without a type', ping('a', { 19: x('c0000201') })],
  ['inconsistentValue 1', 'activating no row', ping('b', { 23: ROW.active })],
  ['inconsistentName 1', 'a column of no row', ping('b', { 7: u(2) })],
  ['wrongValue 1', 'notReady', ping('a', { 23: i(3) })],
  ['wrongValue 2', '16 probes', ping('a', { 5: u(8), 7: u(16) })],
  ['wrongValue 1', 'a long history', ping('a', { 11: u(501) })],
  ['wrongValue 1', 'a permanent row', ping('a', { 12: i(4) })],
  ['wrongValue 1', 'UDP echo', ping('a', { 16: { type: 'oid', oid: oid('80.3.2') } })],
  ['wrongType 1', 'a signed count', ping('a', { 7: i(2) })],
  ['wrongLength 1', 'a long fill', ping('a', { 9: s('a'.repeat(1025)) })],
  ['noCreation 1', 'a long name', ping('b'.repeat(33), { 23: ROW.wait })],
  ['noCreation 1', 'half an index', [{ oid: oid('80.1.2.1.23.noc'), value: ROW.wait }]],
  ['noCreation 1', "a scalar's second instance", [{ oid: oid('80.1.1.1'), value: u(1) }]],
  ['notWritable 1', 'an index', ping('a', { 1: s('x') })],
  ['notWritable 1', 'a result', row('80.1.3.1', 'a', { 1: i(1) })],
])('%s answers %s, and nothing else of the set is done', async (error, _, bindings) => {
  const snmp = await openManager();
  snmp.set(ping('a', { ...TARGET, 23: ROW.go }));
  const before = snmp.entries('.1');
  const good = [
    ping('c', { ...TARGET, 8: i(1), 23: ROW.go }),
    { oid: oid('82.1.2.0'), value: u(5) },
  ];
  expect(snmp.set(bindings, ...good)).toBe(error);
  expect([snmp.entries('.1'), snmp.runs]).toEqual([before, []]);
  expect(snmp.logged).toEqual([expect.stringMatching(/^refused to set 1\.3\.6\S+ \(\w+\): \w/)]);
});

test('a set that is undone sends no probe', async () => {
  const snmp = await openManager();
  snmp.ask('testSet', { bindings: ping('a', { ...TARGET, 8: i(1), 23: ROW.go }) });
  for (const step of ['commitSet', 'undoSet']) expect(snmp.ask(step).error).toBe(0);
  snmp.ask('cleanupSet');
  expect([snmp.runs, snmp.get(STATUS)]).toEqual([[], 'noSuchInstance']);
});

test('a table has 100 rows, and those left out of service go after five minutes', async () => {
  const snmp = await openManager();
  const rows = Array.from({ length: 100 }, (_, at) => ping(`r${at}`, { 23: ROW.wait }));
  snmp.set(ping('a', { ...TARGET, 23: ROW.go }));
  expect(snmp.set(...rows)).toBe('resourceUnavailable 100');
  expect(snmp.set(...rows.slice(1))).toBe('noError');
  await pass(299);
  snmp.set(ping('r7', { 7: u(2) }));
  await pass(1);
  expect(snmp.walk('80.1.2.1.23')).toEqual([1, 3]);
});

test('nonVolatile rows and scalars outlive a restart, and only repeating tests run again', async () => {
  const first = await openManager();
  const enabled = { ...TARGET, 8: i(1), 23: ROW.go };
  first.set(ping('a', { ...enabled, 10: u(60), 9: x('00ff'), 13: x('a0') }), ping('once', enabled));
  first.set(ping('gone', { ...enabled, 10: u(60), 12: i(2) }), {
    oid: oid('82.1.2.0'),
    value: u(5),
  });
  const settings = (snmp) => snmp.entries('80.1.2.1').filter(([rest]) => rest.endsWith('.1.97'));
  const before = settings(first);
  const second = await first.restart();
  expect(settings(second)).toEqual(before);
  expect(second.walk('80.1.2.1.8')).toEqual([1, 2]);
  expect([second.runs.length, second.get('82.1.2.0')]).toEqual([1, 5]);
  second.set(ping('a', { 23: ROW.destroy }));
  expect((await second.restart()).walk('80.1.2.1.8')).toEqual([2]);
});

test('rows stored in version 1 open, and an unknown version is named in the log', async () => {
  const at = (column, value) => ({ oid: oid(`80.1.2.1.${column}.noc.a`), value });
  const sets = [[at(3, i(1)), at(4, { type: 'octets', hex: 'c0000209' }), at(23, i(4))]];
  const open = (version) => openManager(new Map([['snmp', JSON.stringify({ version, sets })]]));
  expect((await open(1)).get(STATUS)).toBe(1);
  expect((await open(2)).logged).toEqual([expect.stringContaining('a newer hpmm')]);
});

test('whatever is set, orders are valid, and a walk ascends and agrees with gets and bulks', async () => {
  const snmp = await openManager();
  const tables = { '80.1.2.1': [8, 23], '81.1.2.1': [21, 27], '82.1.3.1': [3, 8] };
  const number = fc.oneof(fc.nat(6), fc.constantFrom(16, 255, 256, 2 ** 31 - 1));
  const bytes = fc.constantFrom('', '80', 'c0000209', '61', '20010db8'.padEnd(32, '0'));
  const cells = fc.dictionary(
    fc.nat(28).map(String),
    fc.oneof(number.map(i), number.map(u), bytes.map(x)),
    { maxKeys: 2 },
  );
  const schemas = { ping: pingOrder, traceroute: tracerouteOrder, lookup: lookupOrder };
  const started = new Set();
  snmp.set(...[80, 81, 82].map((mib) => ({ oid: oid(`${mib}.1.1.0`), value: u(0) })));
  holds(
    fc.constantFrom(...Object.keys(tables)),
    fc.constantFrom('a', 'b', 'ab'),
    fc.boolean(),
    cells,
    (entry, name, isNew, some) => {
      const [admin, status] = tables[entry];
      if (isNew) snmp.set(row(entry, name, { [status]: ROW.destroy }));
      const creation = isNew ? { ...TARGET, [admin]: i(1), [status]: ROW.go } : {};
      expect(snmp.set(row(entry, name, { ...creation, ...some }))).not.toMatch(/genErr/);
      for (const { order } of snmp.runs.splice(0))
        started.add(schemas[order.operation].parse(order).operation);

      const ranges = [{ start: [], includesStart: false, end: [] }];
      const { bindings } = snmp.ask('getBulk', { ranges, nonRepeaters: 0, repetitions: 1000 });
      expect(bindings.pop().value.type).toBe('endOfMibView');
      expect(
        bindings.every((each, at) => at === 0 || compareOids(bindings[at - 1].oid, each.oid) < 0),
      ).toBe(true);
      const sample = bindings[(Object.keys(some)[0] * 7) % bindings.length || 0];
      expect(snmp.mib.get(sample.oid)).toEqual(sample.value);
    },
  );
  expect(started.size).toBe(3);
});

test("a search keeps to its range, and a bulk's first ranges are not repeated", async () => {
  const snmp = await openManager();
  const range = (start, end, includesStart = false) => ({
    start: oid(start),
    end: oid(end),
    includesStart,
  });
  const ranges = [range('80.1.1.0', '81', true), range('80.1.1.0', '81'), range('82', '83')];
  const { bindings } = snmp.ask('getBulk', { ranges, nonRepeaters: 1, repetitions: 9 });
  const end = 'endOfMibView';
  expect(bindings.map(({ value }) => value.number ?? value.type)).toEqual([
    10,
    end,
    10,
    end,
    900,
    end,
    end,
  ]);
  expect([snmp.get('80.1.1'), snmp.get('80.1.9.0')]).toEqual(['noSuchInstance', 'noSuchObject']);
});
