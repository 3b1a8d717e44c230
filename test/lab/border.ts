/** A lab of two domains, and what its border link has carried. */
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import { onTestFinished } from 'vitest';
import { divide } from '../../dist/sim/lab/two-domains.js';
import { bytesOf, hostOf, isInSubnet } from '../../src/packet/address.ts';
import { portsOf } from '../../sim/topology.ts';
import { eventually, openLab } from './setting.ts';

/** The border is the link from aedge to bedge. */
const TOPOLOGY = {
  asource: ['acore'],
  acore: ['ahost', 'aedge'],
  aedge: ['bedge'],
  bedge: ['bcore'],
  bcore: ['bhost'],
};

/** bcore runs no agent, so that bhost has a reason to trace. */
export async function twoDomains({
  bare = ['bcore'],
  family = 4,
  testGroup,
  agent = [],
  isGuarded = true,
} = {}) {
  const lab = await openLab(TOPOLOGY, family);
  const [alpha, beta] = await divide(lab, 'bedge');
  const bridge = `link${alpha.edge.link.number}`;
  const capture = await lab.network
    .spawn(undefined, ['dumpcap', '-q', '-i', bridge, '-w', 'border.pcapng'])
    .logged(/File: /);
  const jobs = {};
  await Promise.all(
    [alpha, beta].flatMap((domain) => [
      domain
        .startStation(
          ...(testGroup ? ['--peer-test-group', `${domain.peer.name}=${testGroup}`] : []),
        )
        .then((job) => (jobs[domain.name] = job)),
      ...domain.nodes
        .filter(({ name }) => !bare.includes(name))
        .map(async ({ name }) => {
          const territory = isGuarded ? domain.territory : [];
          jobs[name] = await domain.startAgent(name, ...territory, ...agent);
        }),
    ]),
  );
  return { lab, alpha, beta, jobs, capture };
}

export const ask = async (domain, ...command) =>
  JSON.parse(await domain.hpmm(...command, '--json').result());

export const linkOnce = (domain, what, holds) =>
  eventually(what, async () => holds((await ask(domain, 'domains')).domains[0].links[0]));

/** A URL on loopback that leads, through a socket file, to a station's dashboard. */
export async function dashboardOf(lab, domain) {
  const file = `${domain.name}.socket`;
  const script = `const net = require('net');
net.createServer((s) => require('stream').pipeline(s, net.connect(7680, '127.0.0.1'), s, () => {}))
  .listen('${file}', () => console.error('ready'))`;
  await lab.network.spawn(domain.station.name, [process.execPath, '-e', script]).logged(/ready/);
  const server = createServer((socket) =>
    pipeline(socket, connect(lab.sandbox.outsidePath(file)), socket, () => undefined),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return `http://127.0.0.1:${server.address().port}/`;
}

/** Ends the capture. `leaks` are the inner names and addresses in any frame or in any deciphered message. */
export async function crossed({ lab, alpha, beta, capture }, flowSources = []) {
  await capture.stop();
  const path = (file) => lab.sandbox.outsidePath(file);
  const secrets = ['alpha', 'beta'].map((name) => readFileSync(path(`${name}.keylog`), 'utf8'));
  writeFileSync(path('keylog'), secrets.join(''));
  const tshark = async (filter, ...fields) => {
    const output = await lab.network.run(undefined, [
      ...['tshark', '-r', 'border.pcapng', '-o', 'tls.keylog_file:keylog', '-Y', filter],
      ...['-d', 'tcp.port==7683,tls', '-T', 'fields', ...fields.flatMap((each) => ['-e', each])],
    ]);
    return output.split('\n').filter(Boolean);
  };
  const messages = await tshark('http.file_data', 'http.file_data');
  const headers = await tshark('http', 'http.request.line', 'http.response.line');
  const undeciphered = await tshark('tls.app_data && !http && !tls.segment.data', 'frame.number');
  // A flow's own packets cross by right, with their source.
  const others = flowSources.map((source) =>
    source.includes(':')
      ? `!(ipv6.src#1 == ${source} && ipv6.dst#1 == ff1e::/16)`
      : `!(ip.src#1 == ${source} && ip.dst#1 == 239.0.0.0/8)`,
  );
  await lab.network.run(undefined, [
    ...['tshark', '-r', 'border.pcapng', '-Y', ['frame', ...others].join(' && ')],
    ...['-F', 'pcap', '-w', 'others.pcap'],
  ]);
  const frames = readFileSync(path('others.pcap'));

  const inside = [...alpha.inside, ...beta.inside];
  const ports = lab.plan.nodes.flatMap(portsOf);
  const addresses = ports
    .map(({ address }) => hostOf(address))
    .filter((address) => inside.some((prefix) => isInSubnet(address, prefix)));
  const names = lab.plan.nodes.map(({ name }) => name);
  const told = [...messages, ...headers].join('\n');
  const toldOfOthers = flowSources.reduce(
    (text, source) => text.replaceAll(`${source}>`, ''),
    told,
  );
  const leaks = [
    ...[...names, ...addresses].filter((word) => frames.includes(word)),
    ...addresses.filter((address) => frames.includes(bytesOf(address))),
    ...[...names, ...addresses, 'eth0', 'eth1'].filter((word) => toldOfOthers.includes(word)),
  ];
  return { leaks: [...new Set(leaks)], messages, undeciphered, frames };
}
