import { statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { udpFrame } from '../../sim/frames.ts';
import { announcement, query, receiverReport } from '../made/control.ts';
import { FLOW, stream } from '../made/traffic.ts';
import { WRAPPINGS } from '../made/wrappings.ts';
import { link } from '../protocol/story.ts';
import { IS_THOROUGH } from '../thorough.ts';
import {
  eventually,
  expectLocated,
  incidentsOnce,
  openLab,
  PAIR,
  receiver,
  sendFrames,
  staffedLab,
  startFfmpeg,
  treesFormed,
} from './setting.ts';

const CHAIN = { src: ['r'], r: ['h'] };

const caused = async (lab, code) =>
  (
    await incidentsOnce(lab, `the cause ${code}`, (all) =>
      all.some(({ cause }) => cause?.code === code),
    )
  ).map(({ kind, location, cause }) => ({ kind, ...location, ...cause }));
const warned = (lab, code) =>
  eventually(`the warning ${code}`, async () =>
    (await lab.ask('warnings')).warnings.find((each) => each.code === code),
  );

test('on a network with IPv6 alone, hellos form the tree and a fault is exact', async () => {
  const lab = await openLab({ src: ['r'], r: ['a', 'b'] }, 6);
  const agents = await lab.startAgents('--join', 'ff1e::1');
  await lab.stream({ groups: ['ff1e::1'], payload: 'random' });
  const early = await lab.network.inject({ kind: 'loss', percent: 10, at: link('b') });
  await agents.r.logged(/loss at link r → b/);
  await early.mend();

  await lab.startStation();
  await treesFormed(lab, 1);
  await incidentsOnce(lab, 'the first to clear', ([first]) => first?.state === 'cleared');
  await expectLocated(lab, [{ kind: 'loss', percent: 10, at: link('a') }]);
  expect((await lab.incidents())[0]).toMatchObject({
    flows: [{ source: '2001:2:0:1::1', group: 'ff1e::1' }],
    location: { hops: ['2001:2:0:2::1'] },
  });
});

test.for(['ring', 'pcap'])(
  'flows -i with --capture %s counts as the kernel does, with no station and no key',
  async (backEnd) => {
    const lab = await openLab(PAIR);
    const tap = await lab
      .hpmm(
        'h',
        'flows',
        '-i',
        'eth0',
        '--capture',
        backEnd,
        '--tunnels',
        '--duration',
        '2m',
        '--json',
      )
      .logged(/tapping/);
    const fault = await lab.network.inject({ kind: 'loss', mtu: 1400, at: link('h') });
    const sender = await lab.stream({
      groups: ['239.1.1.2'],
      payloadBytes: [...Array(40).fill(200), 1400],
      seconds: 1.5,
    });
    const mirrored = stream({ seconds: 0.2, group: '239.1.1.3' }).map(({ frame }) =>
      WRAPPINGS['ERSPAN II'].wrap(frame),
    );
    await sendFrames(lab, 'src', 'eth1', [
      announcement('Test card '.repeat(15), FLOW),
      ...mirrored,
    ]);

    await sender.ended();
    await startFfmpeg(lab, { format: 'mpegts', seconds: 1.5 }).result();
    const { flows } = JSON.parse((await tap.stop('SIGINT')).stdout);
    expect(flows).toMatchObject([
      { protocol: 'sap' },
      {
        ...FLOW,
        protocol: 'mpegts',
        continuityErrors: 0,
        lost: null,
        name: 'Test card '.repeat(15).trim(),
      },
      {
        protocol: 'rtp',
        lost: await fault.mend(),
        duplicated: 0,
        ttl: 16,
        interface: 'eth0',
        direction: 'in',
      },
      { group: '239.1.1.3', packets: 20 },
    ]);
    expect(flows[2].lost).toBeGreaterThan(0);
  },
);

test("tcpdump's files from three places give the kernel's count", async () => {
  const lab = await openLab(CHAIN);
  // In immediate mode each packet takes a whole snap length of the buffer, so the default holds eight.
  const places = { src: ['eth1', '-s', '1600'], r: ['any', '-s', '1600'], h: ['eth0', '-s', '96'] };
  const dumps = await Promise.all(
    Object.entries(places).map(([node, [name, ...more]]) =>
      lab.network
        .spawn(node, [
          'tcpdump',
          '-Z',
          'root',
          '-U',
          '--immediate-mode',
          '-i',
          name,
          ...more,
          '-w',
          `${node}.pcap`,
        ])
        .logged(/listening/),
    ),
  );
  const fault = await lab.network.inject({ kind: 'loss', mtu: 1000, at: link('h') });
  await lab.stream({
    payload: 'random',
    payloadBytes: [...Array(29).fill(200), 1200],
    packetsPerSecond: 200,
  });
  const sizeOf = (node) => statSync(lab.sandbox.outsidePath(`${node}.pcap`)).size;
  await eventually('400 packets', async () => sizeOf('h') > 400 * 112);
  const lost = await fault.mend();
  const sizes = Object.keys(places).map((node) => [node, sizeOf(node)]);
  await eventually('some more', async () =>
    sizes.every(([node, size]) => sizeOf(node) > size + 10_000),
  );
  await Promise.all(dumps.map((dump) => dump.stop('SIGINT')));

  const { incidents } = JSON.parse(
    await lab.hpmm(undefined, 'analyze', 'h.pcap', 'r.pcap', 'src.pcap', '--json').result(),
  );
  expect(incidents).toMatchObject([
    {
      location: { upstream: 'r', downstream: ['h'] },
      packets: { lost },
      cause: { code: 'mtu' },
    },
  ]);
});

test("a kernel's leave is no incident, and its join that the router ignores is one", async () => {
  const lab = await staffedLab(CHAIN);
  await sendFrames(lab, 'r', 'eth1', [query('198.18.2.1', { isNewest: true })]);
  const viewer = await receiver(lab, 'h');
  await lab.stream();
  await treesFormed(lab, 1);
  await viewer.stop();
  await lab.network.inject({ kind: 'outage', at: { type: 'router', node: 'r' } });

  await receiver(lab, 'h', '239.1.1.2');
  await lab.stream({ groups: ['239.1.1.2'] });
  expect(await caused(lab, 'not-forwarded')).toMatchObject([
    { kind: 'outage', type: 'router', upstream: 'r', downstream: ['h'] },
  ]);
  expect((await lab.incidents())[0].flows).toMatchObject([{ group: '239.1.1.2' }]);
});

test.runIf(IS_THOROUGH)(
  'a TTL that is too low from the start is named, with the one needed',
  async () => {
    const lab = await staffedLab({ src: ['r1'], r1: ['r2'], r2: ['h'] });
    await sendFrames(lab, 'r2', 'eth1', [query('198.18.3.1', { isNewest: true })]);
    await Promise.all([
      receiver(lab, 'h'),
      receiver(lab, 'h', '232.1.1.1'),
      lab.stream({ ttl: 2 }),
    ]);
    expect(await caused(lab, 'ttl-expired')).toMatchObject([
      { type: 'router', upstream: 'r2', check: expect.stringMatching(/at least 3\b/) },
    ]);
    await warned(lab, 'any-source-join');
    expect(await lab.hpmm(undefined, 'warnings').result()).toMatch(
      /Warning at h eth0: any-source-join.*\n.*232\.1\.1\.1 by 198\.18\.3\.2/,
    );
  },
);

test('a real queue gives microbursts when it is short, and delay when it is long', async () => {
  const lab = await staffedLab({ src: ['r'], r: ['a', 'b'] });
  await lab.stream({ packetsPerSecond: 200, burst: 50, payloadBytes: [1000] });
  await treesFormed(lab, 1);
  const queue = (port, limits) =>
    lab.network.run(undefined, `tc qdisc add dev ${port} root tbf burst 4k ${limits}`.split(' '));
  await queue('link2-02', 'rate 10mbit limit 20k');
  expect(await caused(lab, 'microburst')).toMatchObject([
    { kind: 'loss', upstream: 'r', downstream: ['a'] },
  ]);
  await queue('link3-02', 'rate 1600kbit limit 2m');
  const incidents = await incidentsOnce(lab, 'delay', (all) => all.length > 1);
  expect(incidents[0]).toMatchObject({
    kind: 'delay',
    location: { type: 'link', upstream: 'r', downstream: ['b'] },
  });
});

test("an overflow of the agent's own buffer is a warning, and no incident", async () => {
  const lab = await staffedLab(PAIR);
  await lab.stream();
  await treesFormed(lab, 1);
  lab.agents.h.signal('SIGSTOP');
  // Read whole, as it starts like a transport stream, and enough to fill the ring.
  const frame = udpFrame({ ...FLOW, group: '239.9.9.9', payload: Buffer.alloc(1400, 0x47) });
  const flood = `import socket as s; c = s.socket(s.AF_PACKET, s.SOCK_RAW); c.bind(('link1-02', 0)); f = bytes.fromhex('${frame.toString('hex')}')
for _ in range(100000): c.send(f)`;
  await lab.network.run(undefined, ['python3', '-c', flood]);
  lab.agents.h.signal('SIGCONT');
  expect(await warned(lab, 'capture-overload')).toMatchObject({ agent: 'h', interface: 'eth0' });
  await treesFormed(lab, 1);
  await expectLocated(lab, [{ kind: 'loss', packets: 2, at: link('h') }]);
});

test('the station shows names from SAP and receivers from RTCP', async () => {
  const lab = await staffedLab(PAIR);
  // The kernel must let it in whole, though it is long and has a sync byte where RTP's payload would begin.
  const reception = { senderSsrc: 7, lost: 3, fraction: 0x47, cname: 'decoder'.repeat(8) };
  const frames = stream({ seconds: 0.19 }).map(({ frame }) => frame);
  await sendFrames(lab, 'src', 'eth1', [
    ...frames,
    announcement('News', FLOW),
    receiverReport('198.18.1.77', FLOW.group, reception),
  ]);
  await eventually('the receiver', async () =>
    /receiver 198.18.1.77 \((decoder){8}\) reports 3 lost/.test(
      await lab.hpmm(undefined, 'trees').result(),
    ),
  );
  expect(await lab.hpmm(undefined, 'flows').result()).toMatch(/239\.1\.1\.1:5004 +rtp .* News\n/);
});
