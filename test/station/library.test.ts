import { expect, test } from 'vitest';
import { analyze, Problem, StationClient } from '../../src/library/index.ts';
import { hpmm } from '../cli/hpmm.ts';
import { saved } from '../made/files.ts';
import { range, routed, some, stream, without } from '../made/traffic.ts';
import { scratchFile } from '../scratch.ts';
import { liveStation, reportWith, statusOf } from './setting.ts';

const TOKEN = 'a-token-that-is-long-enough-for-a-station';

async function all(incidents) {
  const list = [];
  for await (const incident of incidents) list.push(incident);
  return list;
}

async function expectProblem(promise, pattern) {
  await expect(promise).rejects.toThrow(Problem);
  await expect(promise).rejects.toThrow(pattern);
}

test('analyze gives what the command prints', async () => {
  const sent = stream({ seconds: 10, rate: 200 });
  const files = saved({ core: sent, edge: routed(without(sent, some(20, 500, 1000))) });
  const shares = [];
  const analysis = await analyze(files, { onProgress: (_bytes, share) => shares.push(share) });
  expect(analysis.incidents).toMatchObject([{ packets: { lost: 20 } }]);
  expect(analysis).toEqual(JSON.parse(hpmm(['analyze', ...files, '--json']).stdout));
  expect(shares.at(-1)).toBe(1);

  await expectProblem(analyze(files[0]), /a list of capture files/);
  await expectProblem(analyze([]), /a list of capture files/);
  await expectProblem(analyze(['absent.pcap']), /absent\.pcap/);
});

test("the client reads all of a station's pages, and acknowledges", async () => {
  const station = await liveStation(['--token-file', scratchFile('token', TOKEN)]);
  await station.tell(statusOf('r1'));
  for (let first = 1; first <= 520; first += 10)
    await station.report(...range(first, first + 10).map((number) => reportWith(number)));
  await station.report(reportWith(600, { kind: 'outage' }));
  const client = new StationClient({ url: station.url, token: `${TOKEN}\n` });

  const incidents = await all(client.incidents());
  expect(new Set(incidents.map(({ id }) => id)).size).toBe(521);
  expect(incidents).toHaveLength(521);
  const [outage, ...others] = await all(
    client.incidents({ kind: ['outage', 'delay'], since: new Date(0), agent: undefined }),
  );
  expect([outage.kind, others]).toEqual(['outage', []]);

  await client.acknowledge(outage.id, { by: 'night shift' });
  expect((await client.incident(outage.id)).incident.acknowledgement.by).toBe('night shift');
  expect(await all(client.incidents({ acknowledged: true }))).toMatchObject([{ id: outage.id }]);
  expect(await client.agents()).toMatchObject([{ name: 'r1' }]);
  expect(await client.trees()).toMatchObject([{ nodes: [{ agent: 'r1' }] }]);
  expect(await client.flows()).toMatchObject([{ group: '239.1.1.1' }]);
  expect(await client.warnings()).toEqual([]);

  await expectProblem(all(client.incidents({ knid: 'loss' })), /knid/);
  await expectProblem(all(client.incidents({ since: new Date(NaN) })), /since/);
  await expectProblem(client.incident('../agents'), /no incident's id/);
  await expectProblem(
    new StationClient({ url: station.url }).agents(),
    /needs a token.*option token/,
  );
  await station.stop();
  await expectProblem(client.agents(), /no station answers .*option url/);
  expect(() => new StationClient({ url: 'station:7680' })).toThrow(Problem);
});
