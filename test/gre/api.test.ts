import { expect, test } from 'vitest';
import { greProbingView } from '../../src/station/gre/view.ts';
import { expectRefusal, hpmm } from '../cli/hpmm.ts';
import { station } from '../station/setting.ts';
import { network, ROUTER } from './network.ts';

const url = '/api/v1/gre-probings/one';

test('a probing is begun once, listed, shown and stopped', async () => {
  const { api, get } = await station({ greRuns: network().runs });
  const begin = (from) => api.inject({ method: 'PUT', url, payload: { from, router: ROUTER } });
  const [{ probing }, again] = (await Promise.all([begin('a'), begin('a')])).map((each) =>
    each.json(),
  );
  expect(again).toEqual({ probing });
  expect((await begin('b')).statusCode).toBe(409);
  expect(greProbingView.parse(probing)).toEqual(probing);
  expect(probing).toMatchObject({ state: 'warming', count: 2000, witness: null });
  expect(await get('gre-probings')).toEqual({ probings: [probing] });
  await api.inject({ method: 'DELETE', url });
  expect((await get('gre-probings/one')).probing.state).toBe('stopped');
  expect((await api.inject(`${url}-more`)).statusCode).toBe(404);
});

test('a bad field is named, and no agent is asked', async () => {
  const { runs, tolls } = network();
  const { api } = await station({ greRuns: runs });
  const wrongs = {
    router: ['127.0.0.1', '169.254.1.1', '239.1.1.1', '0.0.0.0', '255.255.255.255', '::1', 'r1'],
    group: ['224.0.0.5', '192.0.2.9', 'ff3e::1'],
    inner: ['192.0.2.1/28', '192.0.2.0/24', '127.0.0.0/28', '3/28', '300.0.0.0/28'],
    count: [0, 100_001],
    rate: [0.5, 1001],
  };
  for (const [field, values] of Object.entries(wrongs))
    for (const value of values) {
      const payload = { from: 'a', router: ROUTER, [field]: value };
      const response = await api.inject({ method: 'PUT', url, payload });
      expect([response.statusCode, response.json().error], value).toEqual([
        400,
        expect.stringMatching(`^${field}: `),
      ]);
    }
  expect(tolls).toEqual({});
});

test('the command refuses a router on loopback before it asks a station', () => {
  const outcome = hpmm(['gre', '--from', 'a', '--router', '127.0.0.1']);
  expectRefusal(outcome, 2, /--router .*not loopback, link-local or multicast/);
});
