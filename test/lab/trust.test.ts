import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { link } from '../protocol/story.ts';
import { IS_THOROUGH } from '../thorough.ts';
import {
  eventually,
  expectLocated,
  incidentsOnce,
  openLab,
  staffedLab,
  treesFormed,
} from './setting.ts';

const warningOf = (lab, code, agent = 'station') =>
  eventually(`${code} from ${agent}`, async () =>
    (await lab.ask('warnings')).warnings.find((each) => each.code === code && each.agent === agent),
  );

const treeOf = async (lab) =>
  (await lab.ask('trees')).trees
    .flatMap(({ nodes }) => nodes.map(({ agent, parent }) => `${parent}>${agent}`))
    .sort();

test('another key, a second claimant and a revoked agent get nothing, and the operator sees why', async () => {
  const lab = await openLab({ src: ['r'], r: ['a', 'b', 'stranger', 'twin'] });
  const [station] = await Promise.all([
    lab.startStation(),
    ...['r', 'a'].map((name) => lab.startAgent(name)),
  ]);
  const b = await lab.startAgent('b');
  await lab.stream();
  await expect.poll(() => treeOf(lab), { timeout: 30_000 }).toEqual(['null>r', 'r>a', 'r>b']);

  writeFileSync(lab.sandbox.outsidePath('other.key'), 'ab'.repeat(32));
  const start = (node, name, key) =>
    lab.hpmm(
      node,
      'agent',
      '--key-file',
      key,
      '--name',
      name,
      '--data',
      node,
      '--station',
      lab.network.stationHost,
      '--log-level',
      'debug',
    );
  const [stranger, twin] = [
    start('stranger', 'stranger', 'other.key'),
    start('twin', 'a', 'hpmm.key'),
  ];
  await lab.hpmm(undefined, 'revoke', 'b').result();

  await stranger.logged(/cannot reach the station .* same key/);
  await twin.logged(/cannot reach the station .* belongs to another identity/);
  await b.logged(/cannot reach the station .* revoked/);
  for (const code of ['another-key', 'name-taken', 'revoked']) await warningOf(lab, code);
  await warningOf(lab, 'another-key', 'r');
  await twin.logged(/:7678: it refused: this agent is shut out/);
  expect(await lab.hpmm(undefined, 'agents').result()).toMatch(/^b +REVOKED/m);

  // Its parent has stopped listening to it, and so misses it.
  await eventually('b to be missed', async () => (await lab.incidents()).length > 0);
  await Promise.all(
    ['twin', 'b'].map((node) => lab.network.inject({ kind: 'loss', percent: 20, at: link(node) })),
  );
  await lab.network.inject({ kind: 'loss', packets: 1, at: link('a') });
  await eventually('the loss', async () => (await lab.incidents())[0].kind === 'loss');
  expect(await lab.incidents()).toMatchObject([
    { kind: 'loss', affected: ['a'], packets: { lost: 1 } },
    { kind: 'agent-down', affected: ['b'] },
  ]);
  expect(await treeOf(lab)).toEqual(['null>r', 'r>a']);
  const key = readFileSync(lab.sandbox.outsidePath('hpmm.key'), 'utf8');
  expect(station.stderr + b.stderr + twin.stderr).not.toContain(key);

  // It has missed its parent meanwhile, which is no news to anyone.
  await lab.hpmm(undefined, 'revoke', 'b', '--undo').result();
  await incidentsOnce(lab, 'the loss at b', (all) =>
    all.some(({ kind, affected }) => `${kind} ${affected}` === 'loss b'),
  );
  expect((await lab.incidents()).map(({ reportedBy }) => reportedBy)).toEqual(['r', 'r', 'r']);
});

test.runIf(IS_THOROUGH)('the key is rotated without a gap', async () => {
  const lab = await staffedLab({ src: ['r'], r: ['h'] });
  await lab.stream();
  await treesFormed(lab, 1);
  const path = lab.sandbox.outsidePath('hpmm.key');
  const [old, next] = [readFileSync(path, 'utf8'), 'cd'.repeat(32)];
  const rotation = (async () => {
    for (const keys of [[old, next], [next, old], [next]]) {
      const before = (await lab.ask('agents')).agents[0].keys.join();
      writeFileSync(path, keys.join('\n'));
      await eventually('the step', async () =>
        (await lab.ask('agents')).agents.every((agent) => agent.keys.join() !== before),
      );
    }
  })();
  await expectLocated(lab, [{ kind: 'loss', percent: 5, at: link('h') }], {
    lastsUntil: () => rotation.then(() => true),
  });
  await rotation;
  for (const { stderr } of [lab.station, ...Object.values(lab.agents)])
    expect(stderr).not.toMatch(/another-key|cannot reach.*same key/);
});

test.runIf(IS_THOROUGH)(
  'a station with another identity is told nothing until the operator says so',
  async () => {
    const lab = await staffedLab({ src: ['h'] });
    await lab.agents.h.logged(/connected to the station/);
    await lab.station.stop();
    const other = await lab
      .hpmm(undefined, 'station', '--key-file', 'hpmm.key', '--data', 'other')
      .logged(/its API/);
    await lab.agents.h.logged(/station-changed/);
    expect((await lab.ask('agents')).agents).toEqual([]);
    await lab.agents.h.stop();
    await lab.startAgent('h', '--station-identity', /identity (\w+)/.exec(other.stderr)[1]);
    await eventually('h', async () => (await lab.ask('agents')).agents.length === 1);
  },
);

/** RELEASED names a built checkout of an earlier release. */
test
  .runIf(process.env.RELEASED)
  .each([[['station', 'r1', 'r4', 'h2']], [['src', 'r2', 'r3', 'h4']]])(
  'faults are located with %s of an earlier release',
  async (older) => {
    const lab = await openLab();
    const { bin } = JSON.parse(readFileSync(join(process.env.RELEASED, 'package.json')));
    const current = lab.hpmm.bind(lab);
    lab.hpmm = (node, ...args) =>
      older.includes(node ?? args[0])
        ? lab.network.spawn(node, [process.execPath, join(process.env.RELEASED, bin.hpmm), ...args])
        : current(node, ...args);
    await Promise.all([lab.startStation(), lab.startAgents()]);
    await lab.stream();
    await treesFormed(lab, 1);
    await expectLocated(
      lab,
      ['r2', 'h2', 'h4'].map((node) => ({ kind: 'loss', percent: 5, at: link(node) })),
    );
    expect(
      (await lab.ask('warnings')).warnings.filter(({ code }) => code !== 'no-querier'),
    ).toEqual([]);
  },
);
