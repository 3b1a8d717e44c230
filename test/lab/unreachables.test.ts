/** The routers' own kernels send the unreachables, and count them. */
import { expect, test } from 'vitest';
import { IS_THOROUGH } from '../thorough.ts';
import { unreachable } from '../made/unreachables.ts';
import { eventually, incidentsOnce, openLab, PAIR, treesFormed } from './setting.ts';

const CHAIN = { src: ['r1'], r1: ['r2'], r2: ['h'] };
const CLIENTS = {
  4: [11, 12, 13, 14].map((host) => `198.18.1.${host}`),
  6: [11, 12, 13, 14].map((host) => `2001:2:0:1::${host}`),
};

const shell = (lab, node, script) => lab.network.run(node, ['sh', '-ec', script]);

/** Has a router turn back all that is for a prefix, with no limit to the rate. */
function refuse(lab, router, prefix) {
  const [ip, answer, unlimit] = prefix.includes(':')
    ? ['ip6', 'icmpv6 no-route', 'echo > ipv6/icmp/ratemask']
    : ['ip', 'icmp net-unreachable', 'echo 0 > ipv4/icmp_ratemask'];
  return shell(
    lab,
    router,
    `cd /proc/sys/net; ${unlimit}
nft 'add table ${ip} gone; add chain ${ip} gone in { type filter hook forward priority 0; }'
nft add rule ${ip} gone in ${ip} daddr ${prefix} reject with ${answer}`,
  );
}

/** Four clients beside the source send so many packets, to each target in turn. */
function clients(lab, count, perSecond, targets) {
  const script = `import socket as s, sys, time
clients, targets = ${JSON.stringify(CLIENTS[lab.plan.family])}, ${JSON.stringify(targets)}
sockets = [s.socket(s.AF_INET6 if ':' in each else s.AF_INET, s.SOCK_DGRAM) for each in clients]
for each, client in zip(sockets, clients): each.bind((client, 0))
for at in range(${count}):
  sockets[at // len(targets) % 4].sendto(b'x', (targets[at % len(targets)], 443))
  if at % 100 == 99: time.sleep(100 / ${perSecond})`;
  return lab.network.run('src', ['python3', '-c', script]);
}

async function sentBy(lab, router) {
  const counters = await shell(lab, router, 'nstat -asz IcmpOutDestUnreachs Icmp6OutDestUnreachs');
  return Number(
    new RegExp(`Icmp${lab.plan.family === 6 ? 6 : ''}Out\\w+ +(\\d+)`).exec(counters)[1],
  );
}

/** r1 and r2 each lack a network. `agents` has the options of those that are to run. */
async function twoFailing(agents, family = 4) {
  const lab = await openLab(CHAIN, family);
  const [near, far, bits, both, nextOf] =
    family === 4
      ? ['198.19.1.0', '198.19.2.0', 24, '198.19.0.0/16', (link) => `198.18.${link}.2`]
      : ['2001:db8:1::', '2001:db8:2::', 48, '2001:db8::/32', (link) => `2001:2:0:${link}::2`];
  const own = CLIENTS[family].map((address) => `ip address add ${address} dev eth1;`).join('');
  await Promise.all([
    shell(lab, 'src', own),
    ...['src', 'r1', 'r2'].map((node, at) =>
      shell(lab, node, `ip route add ${both} via ${nextOf(at + 1)}`),
    ),
    refuse(lab, 'r1', `${near}/${bits}`),
    refuse(lab, 'r2', `${far}/${bits}`),
    lab.startStation(),
  ]);
  await Promise.all(
    Object.entries(agents).map(([name, options]) => lab.startAgent(name, ...options)),
  );
  const targets = [1, 2].flatMap((host) => [near, far].map((net) => net.replace(/0?$/, host)));
  return { lab, targets, prefixes: [near, far].map((net) => `${net}/${bits}`) };
}

const stormsOnce = (lab, what, holds, timeoutMs) =>
  eventually(
    what,
    async () => {
      const { warnings } = await lab.ask('warnings');
      const byRouter = (a, b) => a.unreachables.router.localeCompare(b.unreachables.router);
      return (
        holds(warnings.flatMap(({ unreachables }) => unreachables ?? [])) && warnings.sort(byRouter)
      );
    },
    timeoutMs,
  );

test('100,000 unreachables from two failing routers give two warnings', async () => {
  const { lab, targets, prefixes } = await twoFailing({ src: [], r1: ['--workers', '2'] });
  await clients(lab, 100_000, 100_000, targets);
  const warnings = await stormsOnce(
    lab,
    'both agents to hear both',
    (storms) => storms.filter(({ heardBy }) => heardBy.length === 2).length === 2,
  );
  const sources = [{ prefix: '198.18.1.0/24' }];
  expect(warnings.map(({ unreachables }) => unreachables)).toMatchObject([
    { router: '198.18.1.2', routerAgent: 'r1', sources, destinations: [{ prefix: prefixes[0] }] },
    { router: '198.18.2.2', routerAgent: null, sources, destinations: [{ prefix: prefixes[1] }] },
  ]);
  expect((await sentBy(lab, 'r1')) + (await sentBy(lab, 'r2'))).toBeGreaterThan(99_000);
});

test.runIf(IS_THOROUGH).each([
  ['ring', 4, 100_000],
  ['ring', 6, 100_000],
  ['pcap', 4, 10_000],
  ['pcap', 6, 10_000],
])('with the %s and IPv%i, the count is that of the kernels', async (backEnd, family, count) => {
  const { lab, targets, prefixes } = await twoFailing({ src: ['--capture', backEnd] }, family);
  await clients(lab, count, count / 5, targets);
  const sent = [await sentBy(lab, 'r1'), await sentBy(lab, 'r2')];
  // libpcap's buffer has room for few packets.
  const least = backEnd === 'ring' ? 1 : 0.5;
  const warnings = await stormsOnce(lab, `counts of ${sent}`, (storms) =>
    sent.every((each, at) => storms[at]?.messages >= least * each),
  );
  expect(warnings.map(({ unreachables }) => unreachables.destinations[0].prefix)).toEqual(prefixes);
  for (const [at, each] of sent.entries())
    expect(warnings[at].unreachables.messages).toBeLessThanOrEqual(each);
});

test.runIf(IS_THOROUGH)(
  'a partition gets the storm at its place and no other, and keeps it',
  async () => {
    const { lab, targets } = await twoFailing({ src: [], r1: [], r2: [], h: [] });
    await lab.stream();
    await treesFormed(lab, 1);
    await clients(lab, 1000, 2000, [targets[1]]);
    const cut = await lab.network.cut('h');
    await incidentsOnce(lab, 'the partition', (all) =>
      all.some(({ kind }) => kind === 'partition'),
    );
    await clients(lab, 1000, 2000, [targets[0]]);
    await stormsOnce(lab, 'storms about other networks', (storms) => storms.length === 2);
    expect((await lab.incidents()).filter(({ warnings }) => warnings)).toEqual([]);

    await refuse(lab, 'r2', '198.18.3.0/24');
    await clients(lab, 2000, 2000, ['198.18.3.7', '198.18.3.8']);
    const attached = {
      kind: 'partition',
      location: { upstream: 'r2', downstream: ['h'] },
      warnings: [{ text: expect.stringMatching(/^Router r2 .* cannot reach 198.18.3.0\/24/) }],
    };
    expect(await incidentsOnce(lab, 'its storm', ([first]) => first.warnings)).toMatchObject([
      attached,
    ]);

    await shell(lab, 'r2', 'nft flush table ip gone');
    await cut.mend();
    await stormsOnce(lab, 'the warnings to clear', (storms) => storms.length === 0, 60_000);
    expect(await lab.incidents()).toMatchObject([{ ...attached, state: 'cleared' }]);
  },
);

test.runIf(IS_THOROUGH).each([
  ['--capture', 'ring'],
  ['--capture', 'pcap'],
  ['--workers', '2'],
])(
  'with %s %s, a million forged unreachables blind no tap, and the loss meanwhile is exact',
  async (...options) => {
    const lab = await openLab(PAIR);
    await Promise.all([lab.startStation(), lab.startAgents(...options), lab.stream()]);
    await treesFormed(lab, 1);
    const script = `import socket as s
c = s.socket(s.AF_PACKET, s.SOCK_RAW); c.bind(('eth1', 0))
frame = bytearray.fromhex('${unreachable({ source: '198.18.1.99' }).toString('hex')}')
for at in range(1000000):
  frame[27:30] = at.to_bytes(3, 'big'); c.send(frame)`;
    const flood = lab.network.run('src', ['python3', '-c', script]);
    const fault = await lab.network.inject({
      kind: 'loss',
      packets: 40,
      at: { type: 'link', node: 'h' },
    });
    await flood;
    const incidents = await incidentsOnce(lab, 'the loss', ([first]) => first?.state === 'cleared');
    expect(incidents).toMatchObject([{ kind: 'loss', packets: { lost: await fault.mend() } }]);
    expect((await lab.ask('warnings')).warnings).toEqual([]);
  },
);
