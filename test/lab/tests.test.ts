import { expect, test } from 'vitest';
import { expectationFor, factsOf } from '../../sim/faults.ts';
import { link } from '../protocol/story.ts';
import { IS_THOROUGH } from '../thorough.ts';
import { cleared, eventually, openLab, staffedLab } from './setting.ts';

const TOPOLOGY = { src: ['r1'], r1: ['r2', 'a'], r2: ['b', 'c'] };
const ALLOW = ['--allow', 'tests'];
const GROUP = '239.9.9.9';

const hpmm = (lab, line) => lab.hpmm(undefined, ...line.split(' '));
const json = async (lab, line) => JSON.parse(await hpmm(lab, `${line} --json`).result());
const by = (results) => Object.fromEntries(results.map((result) => [result.to, result]));

const known = (lab, count = lab.plan.nodes.length) =>
  eventually('the agents', async () => (await lab.ask('agents')).agents.length === count);

/** Counts the group's packets as they leave the source, in the kernel. */
async function countSent(lab) {
  const nft = (rules) => lab.network.run('src', ['nft', rules]);
  await nft(
    `table ip sent { chain out { type filter hook output priority 0; ip daddr ${GROUP} ip protocol udp counter; }; }`,
  );
  return async () => Number(/packets (\d+)/.exec(await nft('list table ip sent'))[1]);
}

const isMember = async (lab, node) =>
  (await lab.network.run(node, ['ip', 'maddress'])).includes(GROUP);

test('with no other traffic, a test counts exactly, locates a black hole, and dies with its station', async () => {
  const lab = await staffedLab(TOPOLOGY, ...ALLOW);
  const hole = { kind: 'outage', at: link('c') };
  const [sent, swallowed] = await Promise.all([
    countSent(lab),
    lab.network.inject(hole),
    known(lab),
  ]);

  const { results, incidents } = await json(
    lab,
    `test --from src --group ${GROUP} --duration 3s --rate 100`,
  );
  const whole = { state: 'pass', sent: 300, received: 300, lost: 0, duplicates: 0 };
  expect([await sent(), await swallowed.mend()]).toEqual([300, 300]);
  expect(by(results)).toMatchObject({
    r1: { ...whole, hops: 0 },
    r2: { ...whole, hops: 1 },
    a: { ...whole, hops: 1 },
    b: { ...whole, hops: 2, isJoinBound: true },
    c: { state: 'fail', sent: 300, received: 0, lost: 300, hops: null, joinMs: null, delay: null },
  });
  // All share one clock here, and a packet takes microseconds.
  expect(Math.abs(by(results).b.delay.ms)).toBeLessThan(by(results).b.delay.uncertaintyMs + 2);
  expect(incidents.map(factsOf)).toEqual([expectationFor(hole, lab.plan)]);
  expect(incidents[0].packets.lost).toBe(300);
  expect(await isMember(lab, 'b')).toBe(false);

  hpmm(lab, `test --from src --group ${GROUP} --duration 10m --rate 100 --hold 3s`);
  await eventually('it to outlast one hold', async () => (await sent()) > 300 + 350);
  expect(await isMember(lab, 'b')).toBe(true);
  expect(await lab.incidents()).toHaveLength(1);
  await lab.station.stop('SIGKILL');
  const atDeath = await sent();
  await eventually('the leave', async () => !(await isMember(lab, 'b')));
  await eventually(
    'the sender to close',
    async () => !/UNCONN +\S+ +\S+ +198\./.test(await lab.network.run('src', ['ss', '-uan'])),
  );
  expect((await sent()) - atDeath).toBeLessThanOrEqual(3 * 100);
});

test.runIf(IS_THOROUGH)(
  "loss and duplicates are the kernel's, at each receiver and in the trees' incidents",
  async () => {
    const lab = await staffedLab(TOPOLOGY, ...ALLOW);
    const faults = [
      { kind: 'loss', percent: 10, at: link('r2') },
      { kind: 'duplicates', percent: 5, at: link('a') },
    ];
    const injected = await Promise.all([
      ...faults.map((fault) => lab.network.inject(fault)),
      known(lab),
    ]);
    const job = hpmm(
      lab,
      `test --from src --group ${GROUP} --duration 5s --rate 200 --max-loss 1% --window 1s --json --fail-on-incident`,
    );
    expect((await job.ended()).status).toBe(1);
    const [lost, duplicates] = await Promise.all(injected.slice(0, 2).map((each) => each.mend()));
    const lossy = { state: 'fail', sent: 1000, received: 1000 - lost, lost };
    expect(by(JSON.parse(job.stdout).results)).toMatchObject({
      r1: { state: 'pass', lost: 0 },
      a: { state: 'pass', lost: 0, duplicates },
      r2: lossy,
      b: lossy,
      c: lossy,
    });
    await cleared(lab);
    await eventually('the flow to end', async () => (await lab.ask('flows')).flows.length === 0);
    const facts = (await lab.incidents()).map(factsOf);
    expect(facts).toHaveLength(2);
    expect(facts).toEqual(
      expect.arrayContaining(faults.map((fault) => expectationFor(fault, lab.plan))),
    );
  },
);

test.runIf(IS_THOROUGH).each([
  [4, GROUP, '--source-specific'],
  [6, 'ff1e::9', '--source-specific'],
  [6, 'ff1e::9', '--lead-in 1s'],
])(
  'tshark reads IPv%i test packets to %s as they were ordered, with %s',
  async (family, group, how) => {
    const lab = await openLab({ src: ['r'], r: ['a'] }, family);
    await Promise.all([lab.startStation(), lab.startAgents(...ALLOW)]);
    await known(lab);
    const fields = [
      family === 4 ? 'ip.ttl' : 'ipv6.hlim',
      family === 4 ? 'ip.dsfield.dscp' : 'ipv6.tclass.dscp',
      'udp.length',
      'rtp.version',
      'rtp.p_type',
      'rtp.seq',
    ];
    const count = how.includes('lead-in') ? 40 : 20;
    const tshark = await lab.network
      .spawn('a', [
        'tshark',
        '-i',
        'eth0',
        '-f',
        'udp port 6000',
        '-c',
        `${count}`,
        '-d',
        'udp.port==6000,rtp',
        '-T',
        'fields',
        ...fields.flatMap((field) => ['-e', field]),
      ])
      .logged(/Capture started/);
    const { results } = await json(
      lab,
      `test --from src --to a --group ${group} --port 6000 --duration 1s --rate 20 --size 1000 --ttl 9 --dscp 46 ${how}`,
    );
    expect(results).toMatchObject([
      { state: 'pass', sent: 20, received: 20, hops: 1, isJoinBound: count === 20 },
    ]);
    expect((await tshark.result()).trim().split('\n')).toEqual(
      Array.from({ length: count }, (_, seq) => `8\t46\t1008\t2\t0\t${seq}`),
    );
  },
);

test.runIf(IS_THOROUGH)(
  'a standing test pauses while a real flow covers its path, and outlives a restart',
  async () => {
    const lab = await staffedLab({ src: ['r'], r: ['a'] }, ...ALLOW);
    const [sent] = await Promise.all([countSent(lab), known(lab)]);
    const state = (wanted) =>
      eventually(wanted, async () => (await lab.ask('schedules')).schedules[0].state === wanted);
    const flowing = async () => {
      const before = await sent();
      await eventually('test packets', async () => (await sent()) > before + 20);
    };
    await json(lab, `test --from src --group ${GROUP} --standing --as beacon`);
    await flowing();

    const real = await lab.stream();
    await state('paused');
    const atPause = await sent();
    expect(await hpmm(lab, 'matrix').result()).toMatch(/^a +flow$/m);
    await expect(hpmm(lab, 'test --from src --group 239.1.1.1').result()).rejects.toThrow(
      /real traffic.*--force/,
    );
    await eventually('the leave', async () => !(await isMember(lab, 'a')));
    expect(await sent()).toBe(atPause);

    await real.stop();
    await state('running');
    await flowing();
    await lab.station.stop();
    await lab.startStation();
    await flowing();
    const { history } = await json(lab, 'matrix --from src --to a');
    expect(history.map(({ state, lost }) => [state, lost])).toEqual([
      ['pass', 0],
      ['pass', 0],
    ]);
    expect((await lab.incidents()).map(({ kind, flows }) => [kind, flows[0].group])).toEqual([
      ['source-silent', '239.1.1.1'],
    ]);
    await hpmm(lab, 'tests --stop beacon').result();
    expect(await isMember(lab, 'a')).toBe(false);
  },
);

test.runIf(IS_THOROUGH)(
  "a router's stream leaves by one interface, and the others' receivers are no incident",
  async () => {
    const lab = await staffedLab(TOPOLOGY, ...ALLOW);
    await known(lab);
    const { results } = await json(
      lab,
      `test --from r1 --via eth1 --to a,b --group ${GROUP} --duration 1s`,
    );
    expect(by(results)).toMatchObject({
      b: { state: 'pass', hops: 1 },
      a: { state: 'unknown', note: expect.stringContaining('--via eth2') },
    });
    expect(await lab.incidents()).toEqual([]);
  },
);
