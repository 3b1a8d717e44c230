import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { expectationForSilence, factsOf } from '../../sim/faults.ts';
import { groups, link } from '../protocol/story.ts';
import { IS_THOROUGH } from '../thorough.ts';
import {
  eventually,
  expectLocated,
  opened,
  openLab,
  staffedLab,
  startFfmpeg,
  treesFormed,
} from './setting.ts';

const CHAIN = { src: ['r1'], r1: ['r2'], r2: ['h4'] };
const hasLost = (packets) => (incidents) => incidents[0].packets.lost >= packets;

// Virtual time tries ten orders in every run.
test.runIf(IS_THOROUGH)(
  'the tree is found within 10 s though traffic starts first, the agents leaves first, and the station last',
  async ({ annotate }) => {
    const lab = await openLab();
    await lab.stream();
    for (const { name } of lab.plan.nodes.toReversed()) await lab.startAgent(name);
    await lab.startStation();
    const startMs = performance.now();
    await treesFormed(lab, 1);
    const tookMs = performance.now() - startMs;
    await annotate(`tree after ${Math.round(tookMs)} ms`);
    expect(tookMs).toBeLessThan(10_000);
    expect(await lab.incidents()).toEqual([]);
  },
);

test.for(['ring', 'pcap'])(
  '--capture %s finds loss in an ffmpeg stream, also after its interface was down',
  async (backEnd, { annotate }) => {
    const lab = await staffedLab(
      IS_THOROUGH || backEnd === 'ring' ? undefined : CHAIN,
      '--capture',
      backEnd,
    );
    const startMs = performance.now();
    // RTCP is a flow of one packet in 5 s. The kernel would count a drop before it can be compared.
    startFfmpeg(lab, { hasRtcp: false });
    await treesFormed(lab, 1);
    const treeMs = performance.now() - startMs;
    await eventually('RTP', async () => (await lab.ask('flows')).flows[0].protocol === 'rtp');

    const loss = { kind: 'loss', percent: 5, at: link('r2') };
    const { reportedAfterMs, counts } = await expectLocated(lab, [loss], {
      lastsUntil: hasLost(20),
    });
    await annotate(
      `tree after ${Math.round(treeMs)} ms; ${counts} lost, reported after ${Math.round(reportedAfterMs)} ms`,
    );
    expect(treeMs).toBeLessThan(10_000);
    expect(reportedAfterMs).toBeLessThan(2000);

    await lab.network.setInterface('h4', 'eth0', 'down');
    await lab.agents.h4.logged(/not tapping eth0/);
    await lab.network.setInterface('h4', 'eth0', 'up');
    await lab.agents.h4.logged(/not tapping eth0[^]*info +tapping eth0/);
    // What is dropped before a tap's first packet is unknown, so let some come first.
    const received = async () =>
      Number(/eth0: *\d+ +(\d+)/.exec(await lab.network.run('h4', ['cat', '/proc/net/dev']))[1]);
    const before = await received();
    await eventually('packets at h4', async () => (await received()) > before + 100);
    await expectLocated(lab, [{ kind: 'loss', packets: 1, at: link('h4') }]);
    expect(await lab.incidents()).toMatchObject([{ unconfirmed: false }, { unconfirmed: false }]);
  },
);

test('three faults in 20 flows of random bytes are three incidents with exact counts', async ({
  annotate,
}) => {
  const lab = await staffedLab();
  await lab.stream({ groups: groups(20), payload: 'random', packetsPerSecond: 50 });
  await treesFormed(lab, 20);
  const faults = [
    { kind: 'loss', percent: 8, at: link('r2') },
    { kind: 'loss', percent: 2, at: link('r4') },
    { kind: 'duplicates', percent: 5, at: link('h2') },
  ];
  const lastsUntil = (incidents) => incidents.every(({ flowCount }) => flowCount === 20);
  const { counts, reportedAfterMs } = await expectLocated(lab, faults, { lastsUntil });
  await annotate(`counts ${counts}, all reported after ${Math.round(reportedAfterMs)} ms`);
});

// The demo's test has the same three in every run.
test.runIf(IS_THOROUGH)(
  'a bad router, a black hole and a stopped sender are one incident each',
  async () => {
    const lab = await staffedLab();
    const sender = await lab.stream({ groups: groups(2) });
    await treesFormed(lab, 2);
    await expectLocated(lab, [{ kind: 'loss', percent: 10, at: { type: 'router', node: 'r3' } }]);
    await expectLocated(lab, [{ kind: 'outage', at: link('r2') }]);
    await sender.stop();
    await opened(lab, 3);
    await eventually('silence everywhere', async () =>
      (await lab.ask('trees')).trees.every(({ nodes }) => nodes.every(({ silent }) => silent)),
    );
    expect((await lab.incidents()).slice(0, -2).map(factsOf)).toEqual([
      expectationForSilence(lab.plan),
    ]);
  },
);

// Virtual time has both in every run.
test.runIf(IS_THOROUGH)('faults on a shared LAN are told apart', async () => {
  const lab = await staffedLab({ src: [['a', 'b', 'c']] });
  await lab.stream({ packetsPerSecond: 300 });
  await treesFormed(lab, 1);
  await expectLocated(lab, [{ kind: 'loss', percent: 5, at: { type: 'segment', node: 'a' } }]);
  await expectLocated(lab, [{ kind: 'loss', percent: 5, at: link('b') }]);
});

const HEALTHY_SECONDS = Number(process.env.HEALTHY_SECONDS ?? 10);

test(
  `${HEALTHY_SECONDS} s of healthy traffic give no incident, though an agent stalls`,
  async () => {
    const lab = await staffedLab();
    startFfmpeg(lab);
    await lab.stream({ groups: groups(21).slice(1), payload: 'random', packetsPerSecond: 50 });
    await treesFormed(lab, 21);
    lab.agents.r2.signal('SIGSTOP');
    await sleep(5000);
    lab.agents.r2.signal('SIGCONT');
    await sleep(HEALTHY_SECONDS * 1000);
    expect(await lab.incidents()).toEqual([]);
    await treesFormed(lab, 21);
  },
  (HEALTHY_SECONDS + 120) * 1000,
);
