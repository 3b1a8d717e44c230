import { lookup } from 'node:dns/promises';
import { expect, test, vi } from 'vitest';
import { HostOperations } from '../../src/probe/diagnostics/host-operations.ts';
import { ProbePermits } from '../../src/probe/diagnostics/permits.ts';

vi.mock('node:dns/promises');

test('a resolver that hangs has one name at a time, and those that wait can be ended', async () => {
  const answers = [];
  lookup.mockImplementation(() => new Promise((resolve) => answers.push(resolve)));
  const permits = new ProbePermits({ rate: 1000, atOnce: 3, prefixes: [] });
  const operations = new HostOperations(permits, { info: () => {} });
  const lookUp = (target, { signal } = new AbortController()) =>
    operations.lookup({ operation: 'lookup', target, family: null }, { asker: 'a test', signal });
  const asked = () => lookup.mock.calls.map(([name]) => name);

  const stopping = new AbortController();
  const [first, unwanted, last] = [lookUp('a'), lookUp('b', stopping), lookUp('c')];
  await vi.waitUntil(() => answers.length > 0);
  expect(asked()).toEqual(['a']);
  stopping.abort();
  await unwanted;
  expect(permits.take()).toBeUndefined();

  answers[0]([{ address: '192.0.2.1' }]);
  await vi.waitUntil(() => answers.length > 1);
  answers[1]([{ address: '192.0.2.3' }]);
  expect([(await first).answers, (await last).answers]).toEqual([['192.0.2.1'], ['192.0.2.3']]);
  expect(asked()).toEqual(['a', 'c']);
});
