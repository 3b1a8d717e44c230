import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Lab } from '../../dist/sim/lab/lab.js';
import { hostOf } from '../../src/packet/address.ts';
import { MAIN } from '../cli/hpmm.ts';
import { mtraceQueriesIn, readByTshark, soundQuery } from '../probe/as-tshark.ts';
import { eventually, openLab, PAIR } from './setting.ts';

const CHAIN = { src: ['r1'], r1: ['r2'], r2: ['r3'], r3: ['h'] };
const ERRANDS = [process.execPath, join(import.meta.dirname, 'run-errands.js')];
const RESPONDER = ['python3', join(import.meta.dirname, 'responder.py')];
const UNPRIVILEGED = ['setpriv', '--bounding-set=-all'];

/** Three routers between a source and a host, and what a trace from the host should find. */
async function openChain(family = 4, onFinished = onTestFinished) {
  const lab = await Lab.open(CHAIN, family);
  onFinished(() => lab.close());
  const at = (link, host) => hostOf(lab.plan.addressOn(link, host));
  const source = at(1, 1);
  const group = (number = 1) => (family === 4 ? `232.1.1.${number}` : `ff3e::${number}`);
  const path = [4, 3, 2].map((link) => [
    at(link, 1),
    at(link - 1, 2),
    link > 2 ? at(link - 1, 1) : null,
  ]);
  return Object.assign(lab, {
    source,
    group,
    path,
    routers: path.map(([outgoing]) => outgoing),
    query: (fromHop, toHop, more = {}) => ({
      source,
      group: group(),
      interface: 'eth0',
      fromHop,
      toHop,
      ...more,
    }),
    mtrace: async (...args) =>
      JSON.parse(await lab.hpmm('h', 'mtrace', source, ...args, '--json').result()),
    /** The first manner is that of group 2. */
    respond(versions, ...manners) {
      const byGroup = Object.fromEntries(
        manners.map((manner, index) => [group(index + 2), manner]),
      );
      const options = JSON.stringify({ versions, path, manners: byGroup });
      return lab.network.spawn('r3', [...RESPONDER, options]).logged(/answering/);
    },
  });
}

async function errands(lab, batches, { node = 'h', prefix = [] } = {}) {
  const command = [...prefix, ...ERRANDS, JSON.stringify(batches)];
  const outcome = JSON.parse(await lab.network.run(node, command));
  expect(outcome.leaked).toBeLessThanOrEqual(0);
  expect(Math.max(...outcome.ms)).toBeLessThan(2500);
  return outcome;
}

const filter = (lab, node, hook, rule) =>
  lab.network.run(
    node,
    ['nft', '-f', '-'],
    `table inet t { chain c { type filter hook ${hook} priority 0; ${rule}; }; }`,
  );

/** The kernel's count of the probes that the host has sent. */
async function countProbes(lab) {
  await filter(lab, 'h', 'output', 'udp dport { 33434, 33435 } counter; igmp type 0x1f counter');
  return async () => {
    const rules = await lab.network.run('h', ['nft', 'list table inet t']);
    return [...rules.matchAll(/packets (\d+)/g)].reduce((sum, [, count]) => sum + Number(count), 0);
  };
}

const open = (...hops) => ({ hops, isComplete: false });
const whole = (...hops) => ({ hops, isComplete: true });
const addressesOf = ({ hops }) => hops.map(({ address }) => address);

test.for([4, 6])(
  'where no router answers mtrace, IPv%i unicast finds the path',
  async (family, { annotate }) => {
    const lab = await openChain(family);
    const [r3, r2, r1] = lab.routers;
    // Until the kernel has seen the links come up, IPv6 finds no neighbours.
    await eventually(
      'the source',
      async () => (await lab.mtrace('--method', 'unicast')).end.reason === 'source',
    );
    const { results, ms, warnings } = await errands(lab, [
      lab.query(1, 2),
      lab.query(3, 4),
      lab.query(5, 8),
    ]);
    expect(results).toEqual([open(r3, r2), whole(r1), whole()]);
    expect(warnings).toEqual([]);
    await annotate(`settled after ${ms.map(Math.round).join(', ')} ms`);
    expect(ms[0]).toBeLessThan(900);

    const view = await lab.mtrace('--timeout', '100ms');
    expect(view).toMatchObject({ method: 'unicast', end: { reason: 'source' } });
    expect(view.notes).toContain(`${r3} does not take Mtrace2 queries.`);
    expect(addressesOf(view)).toEqual(lab.routers);
  },
);

// These three mostly wait, so they run side by side.
test.concurrent(
  'silence is remembered, and a retry outlasts the ICMP rate limit',
  async (context) => {
    const lab = await openChain(4, context.onTestFinished);
    const probes = await countProbes(lab);
    // Linux has six errors to give, and Mtrace2's refusal takes one.
    const { results } = await errands(lab, Array(6).fill(lab.query(1, 1)));
    expect(results).toEqual(Array(6).fill(open(lab.routers[0])));
    // One Mtrace2 query, two of mtrace, six probes, and up to two retries.
    expect(await probes()).toBeGreaterThanOrEqual(9);
    expect(await probes()).toBeLessThanOrEqual(11);
  },
);

test.concurrent('a flood of queries is paced, and each is settled in time', async (context) => {
  const lab = await openChain(4, context.onTestFinished);
  const probes = await countProbes(lab);
  const { results } = await errands(lab, [Array(200).fill(lab.query(1, 4))]);
  expect(await probes()).toBeLessThanOrEqual(20 + 2.5 * 50);
  for (const { hops } of results)
    hops.forEach((hop, index) => expect([lab.routers[index], null]).toContain(hop));
});

/** Says "time exceeded" with no more of the probe than RFC 792 asks for, as many routers do. */
const TERSE_ROUTER = `import socket as s, struct, sys
tap = s.socket(s.AF_PACKET, s.SOCK_DGRAM); tap.bind(('eth1', 0x800))
icmp = s.socket(s.AF_INET, s.SOCK_RAW, 1); print('ready', file=sys.stderr, flush=True)
while True:
  ip = tap.recv(28)
  if ip[8:10] != bytes([1, 17]): continue
  total = (0xb00 + sum(struct.unpack('!14H', ip))) % 0xffff
  icmp.sendto(struct.pack('!2HI', 0xb00, total ^ 0xffff, 0) + ip, (s.inet_ntoa(ip[12:16]), 0))`;

test.concurrent(
  'a silent router is null, a terse one is not taken for it, and a filter is named',
  async (context) => {
    const lab = await openChain(4, context.onTestFinished);
    const [r3, , r1] = lab.routers;
    await Promise.all([
      filter(lab, 'r2', 'output', 'icmp type time-exceeded drop'),
      filter(lab, 'r1', 'output', 'icmp type time-exceeded ip length > 56 drop'),
      lab.network.spawn('r1', ['python3', '-c', TERSE_ROUTER]).logged(/ready/),
    ]);
    expect((await errands(lab, [lab.query(1, 3)])).results).toEqual([open(r3, null, r1)]);
    await filter(lab, 'r3', 'forward', 'udp dport 33434 reject with icmp admin-prohibited');
    const { hops, end } = await lab.mtrace('--method', 'unicast');
    expect({ hops: hops.length, ...end }).toEqual({
      hops: 1,
      reason: 'stopped',
      text: `The trace ends after hop 1: ${r3} filters the probes.`,
    });
  },
);

test('nothing is sent by the wrong interface, from a mirror port, to a neighbour or with --no-trace', async () => {
  const lab = await openChain();
  const probes = await countProbes(lab);
  await lab.network.run(
    'h',
    ['ip', '-batch', '-'],
    'link add mirror up type veth peer name far\nlink set far up',
  );
  const quiet = await errands(lab, [
    ...['mirror', 'gone'].map((name) => lab.query(1, 2, { interface: name })),
    ...['0.0.0.0', '232.1.1.1', lab.routers[0]].map((source) => lab.query(1, 2, { source })),
    lab.query(1, 2, { agent: 'muted', maySend: false }),
  ]);
  const unknown = open(null, null);
  expect(quiet.results).toEqual([...Array(4).fill(unknown), whole(), unknown]);
  expect(await probes()).toBe(0);
  const astray = await errands(lab, [lab.query(1, 2, { interface: 'eth1' })], { node: 'r3' });
  expect(astray.results).toEqual([open(null, null)]);
});

test('without privilege there is one warning, and the unicast trace', async () => {
  const lab = await openChain();
  const { results, warnings } = await errands(lab, [lab.query(1, 2), lab.query(3, 4)], {
    prefix: UNPRIVILEGED,
  });
  expect(results.flatMap(({ hops }) => hops)).toEqual(lab.routers);
  expect(warnings).toEqual([expect.stringMatching(/cannot send mtrace queries.*CAP_NET_RAW/)]);
  const command = [process.execPath, MAIN, 'mtrace', lab.source, '--method', 'mtrace'];
  const refusal = await lab.network.spawn('h', [...UNPRIVILEGED, ...command]).ended();
  expect(refusal).toMatchObject({ status: 1, stderr: expect.stringMatching(/needs root.*sudo/) });
});

test.for([
  ['mtrace', 4],
  ['mtrace2', 4],
  ['mtrace2', 6],
])('%s over IPv%i shows the path, its loss, and why it ends', async ([version, family]) => {
  const lab = await openChain(family);
  await lab.respond(
    [version],
    { reach: 2 },
    { stop: 2, code: 5 },
    { damaged: 1 },
    { countless: true },
    { room: 2 },
  );
  const trace = (number, more) =>
    lab.query(1, 32, { group: lab.group(number), method: version, ...more });
  const { results } = await errands(lab, [
    trace(1, { intervalMs: 10 }),
    [trace(2), trace(4), trace(5, { intervalMs: 10 }), trace(6)],
  ]);
  const [view, partial, damaged, countless, split] = results;
  const stopped = await lab
    .hpmm('h', 'mtrace', lab.source, lab.group(3), '--method', version)
    .result();

  expect(view).toMatchObject({ method: version, end: { reason: 'source' } });
  expect(addressesOf(view)).toEqual(lab.routers);
  const losses = [{ sent: 970, lost: 0 }, { sent: 1000, lost: 30 }, null];
  expect(view.hops).toMatchObject(losses.map((loss) => ({ flowLoss: loss, linkLoss: loss })));
  expect(addressesOf(partial)).toEqual(lab.routers.slice(0, 2));
  expect(partial.end.text).toContain(
    `after hop 2: the next router, ${lab.routers[2]}, does not answer`,
  );
  expect(stopped).toMatch(
    new RegExp(`\n +2  ${lab.routers[1]} .* has no route to the source\n\nThe trace ends at hop 2`),
  );
  expect(damaged).toMatchObject({ hops: [], end: { text: expect.stringMatching(/were damaged/) } });
  expect(countless.hops).toMatchObject(Array(3).fill({ packets: null, flowLoss: null }));
  expect(addressesOf(split)).toEqual(lab.routers);
});

test.for(['mtrace', 'mtrace2'])(
  'an agent prefers %s, and adds unicast only where the two agree',
  async (version) => {
    const lab = await openChain();
    const [r3, r2, r1] = lab.routers;
    // Multicast takes a way that unicast doesn't, so each hop shows which method found it.
    const detour = [
      [r3, '198.19.1.2', '198.19.1.1'],
      ['198.19.1.1', '198.19.2.2', '198.19.2.1'],
      ['198.19.2.1', '198.19.3.2', null],
    ];
    const cases = [
      [{ path: detour }, whole(r3, '198.19.1.1', '198.19.2.1')],
      [{ path: detour, reach: 2 }, open(r3, '198.19.1.1', null, null)],
      [{ reach: 1 }, whole(r3, r2, r1)],
      [{ path: detour, otherSource: 1 }, whole(r3, r2, r1)],
      [{ path: detour, otherId: 128 }, whole(r3, r2, r1)],
    ];
    await lab.respond([version], ...cases.map(([manner]) => manner));
    await lab.network.run('r3', ['sh', '-c', 'echo 0 > /proc/sys/net/ipv4/icmp_ratemask']);
    const queries = cases.map((_, agent) =>
      lab.query(1, 4, { group: lab.group(agent + 2), agent }),
    );
    expect((await errands(lab, [queries])).results).toEqual(cases.map(([, wanted]) => wanted));

    // With no route to the source, the query goes to all routers.
    await lab.network.run('h', ['ip', 'route', 'delete', 'default']);
    expect((await errands(lab, [lab.query(1, 4)])).results).toEqual([whole(r3, r2, r1)]);
  },
);

test('tshark finds no fault with our queries, and reads in them what was asked', async () => {
  const lab = await openChain();
  const capture =
    'tcpdump -Z root --immediate-mode -i link4 -c 7 -w probes.pcap igmp[0]=0x1f or udp';
  const tcpdump = await lab.network.spawn(undefined, capture.split(' ')).logged(/listening/);
  await lab.mtrace(lab.group(), '--timeout', '100ms', '--max-hops', '3');
  await tcpdump.result();
  const packets = readByTshark(readFileSync(lab.sandbox.outsidePath('probes.pcap')));
  expect(mtraceQueriesIn(packets)).toEqual(
    [3, 1, 2].map((hops) => soundQuery(hops, lab.source, lab.group(), '198.18.4.2')),
  );
  const udp = packets.filter((packet) => packet['udp.dstport']);
  expect(udp.map((packet) => [packet['udp.dstport'], packet['ip.ttl']].join(' '))).toEqual([
    '33435 64',
    '33434 1',
    '33434 2',
    '33434 3',
  ]);
});

test('a knock tells a listener from a bare host and from silence, and leaves no trace in an agent', async () => {
  const lab = await openLab(PAIR);
  const [, agent] = await Promise.all([lab.startStation(), lab.startAgent('src')]);
  await agent.logged(/connected to the station/);
  const sockets = () => lab.network.run('src', ['sh', '-c', 'ss -Htn sport = :7678']);
  const log = agent.stderr;
  const [there, absent, unrouted] = ['198.18.1.1', '198.18.1.99', '2001:2::1'];
  const { results } = await errands(lab, [
    [
      { hosts: [absent, unrouted, there], port: 7678 },
      { hosts: [absent, there], port: 9 },
      { hosts: [absent], port: 7678 },
      { hosts: [unrouted], port: 7678 },
    ],
    ...Array(600).fill({ hosts: [there], port: 7678 }),
  ]);
  expect(results).toEqual([
    'accepted',
    'refused',
    'silent',
    'silent',
    ...Array(600).fill('accepted'),
  ]);
  await eventually('no socket left', async () => (await sockets()) === '', 3000);
  expect(agent).toMatchObject({ stderr: log, status: undefined });
});
