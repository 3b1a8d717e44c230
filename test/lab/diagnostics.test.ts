import { writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { hostOf } from '../../src/packet/address.ts';
import { HAS_SCHEMA, validated, xmllint } from '../diagnostics/rfc5388.ts';
import { IS_THOROUGH } from '../thorough.ts';
import { eventually, opened, openLab, treesFormed } from './setting.ts';

const CHAIN = { src: ['r1'], r1: ['r2'], r2: ['r3'], r3: ['h'] };
const PROBES = ['--allow', 'probes', '--max-probe-rate', '200'];

/** Three routers between a source and a host. Each answers every probe, however many come. */
async function openChain(family, agents) {
  const lab = await openLab(CHAIN, family);
  const sh = (node, script) => lab.network.run(node, ['sh', '-c', script]);
  const at = (link, host) => hostOf(lab.plan.addressOn(link, host));
  const hosts = `127.0.0.1 localhost sneaky\n${at(1, 1)} encoder.example\n`;
  writeFileSync(lab.sandbox.outsidePath('hosts'), hosts);
  writeFileSync(lab.sandbox.outsidePath('nsswitch'), 'hosts: files\n');
  await Promise.all([
    sh(undefined, 'mount --bind hosts /etc/hosts && mount --bind nsswitch /etc/nsswitch.conf'),
    ...lab.plan.nodes.map(({ name }) =>
      sh(name, 'cd /proc/sys/net; echo 0 | tee ipv4/icmp_ratelimit ipv6/icmp/ratelimit'),
    ),
  ]);
  const start = ([name, options]) => lab.startAgent(name, ...options).then((job) => [name, job]);
  const [station, ...jobs] = await Promise.all([
    lab.startStation(),
    ...Object.entries(agents).map(start),
  ]);
  const allUp = () =>
    eventually('the agents', async () => {
      const { agents: listed } = await lab.ask('agents');
      return listed.filter(({ state }) => state === 'up').length === jobs.length;
    });
  await allUp();
  const command = (...args) => lab.hpmm(undefined, ...args).ended();
  const json = async (...args) => JSON.parse(await lab.hpmm(undefined, ...args, '--json').result());
  const filter = (node, hook, rule) =>
    lab.network.run(
      node,
      ['nft', '-f', '-'],
      `table inet t { chain ${hook} { type filter hook ${hook} priority 0; ${rule}; }; }`,
    );
  const own = { sh, at, command, json, filter, station, agents: Object.fromEntries(jobs) };
  return Object.assign(lab, own, { source: at(1, 1) });
}

const addressesOf = ({ hops }) => hops.map(({ address }) => address);

async function systemHops(lab, target) {
  const printed = await lab.network.run('h', ['traceroute', '-n', '-q1', '-w1', target]);
  return [...printed.matchAll(/^ *\d+ +(\S+)/gm)].map(([, hop]) => (hop === '*' ? null : hop));
}

async function expectRefusal(job, pattern) {
  const { status, stdout, stderr } = await job;
  expect({ status, stdout, stderr }).toEqual({
    status: 1,
    stdout: '',
    stderr: expect.stringMatching(pattern),
  });
}

test.for([4, 6])('IPv%i: an agent finds the hops that traceroute finds', async (family) => {
  const lab = await openChain(family, { h: PROBES });
  const { at, source } = lab;
  const trace = (...more) =>
    lab.json('traceroute', '--from', 'h', '--probes-per-hop', '1', '--timeout', '1s', ...more);
  const whole = await trace(source);
  expect(addressesOf(whole)).toEqual([at(4, 1), at(3, 1), at(2, 1), source]);
  expect(addressesOf(whole)).toEqual(await systemHops(lab, source));
  expect(whole).toMatchObject({ ending: 'reached', source: at(4, 2), change: null });

  await lab.filter('r2', 'output', 'icmp type time-exceeded drop; icmpv6 type time-exceeded drop');
  const [silent, system, ping] = await Promise.all([
    trace('encoder.example'),
    systemHops(lab, source),
    lab.json('ping', '--from', 'h', source, '--count', '3', '--size', '3000'),
  ]);
  expect(addressesOf(silent)).toEqual([at(4, 1), null, at(2, 1), source]);
  expect(addressesOf(silent)).toEqual(system);
  expect(silent.change).toMatchObject({ verdict: 'same', with: { trace: whole.id } });
  expect(ping).toMatchObject({ address: source, sent: 3, received: 3 });

  const xml = await lab.hpmm(undefined, 'traces', '--format', 'xml').result();
  expect(xmllint(xml, '--xpath', 'count(//*[local-name()="probe"])').stdout).toBe('8');
  if (HAS_SCHEMA) expect(validated(xml)).toBe('- validates');
});

test('an incident is traced once from both sides', async () => {
  const lab = await openChain(4, { src: [], r1: PROBES, r2: PROBES });
  await lab.stream();
  await eventually('the paths', async () => {
    const [tree] = (await lab.ask('trees')).trees;
    return tree?.nodes.some(({ agent, parent }) => agent === 'r2' && parent === 'r1');
  });
  await lab.network.inject({ kind: 'loss', percent: 20, at: { type: 'link', node: 'r2' } });
  const [{ id }] = await opened(lab);
  const followUp = await eventually('the traces', async () => {
    const { followUp } = await lab.ask(`incidents/${id}`);
    return followUp?.diagnostics.filter(({ state }) => state === 'done').length === 2 && followUp;
  });
  expect(followUp.unicast).toBe('passes');
  expect(
    followUp.diagnostics.map(({ from, traceroute }) => [from, ...addressesOf(traceroute)]).sort(),
  ).toEqual([
    ['r1', lab.at(2, 2)],
    ['r2', lab.at(2, 1), lab.source],
  ]);
});

describe.runIf(IS_THOROUGH)('thoroughly', () => {
  test.for([4, 6])(
    'IPv%i: the options show in the packets, as tshark reads them',
    async (family) => {
      const lab = await openChain(family, { h: PROBES });
      const ip = family === 4 ? 'ip' : 'ipv6';
      const fields = [
        `${ip}.${family === 4 ? 'dsfield' : 'tclass'}`,
        family === 4 ? 'ip.ttl' : 'ipv6.hlim',
        ...['udp.dstport', 'udp.length', 'data.data', 'ip.flags.df'],
        family === 4 ? 'icmp.checksum.status' : 'icmpv6.checksum.status',
      ];
      const tshark = await lab.network
        .spawn('h', [
          ...['tshark', '-i', 'eth0', '-c', '5', '-f', `dst ${lab.source}`, '-T', 'fields'],
          ...fields.flatMap((field) => ['-e', field]),
        ])
        .logged(/Capture started/);
      const from = ['--from', 'h', lab.source, '--ds-field', '184', '--size', '5'];
      await lab.json('ping', ...from, '--fill', 'a1b2');
      const trace = ['traceroute', ...from, '--probes-per-hop', '2', '--port', '40000'];
      const first = await lab.json(
        ...trace,
        '--first-ttl',
        '2',
        '--max-ttl',
        '2',
        '--dont-fragment',
      );
      await lab.json(...trace, '--first-ttl', '4');
      expect(first).toMatchObject({ ending: 'max-ttl', hops: [{ hop: 2 }] });

      const rows = (await tshark.result()).trimEnd().split('\n');
      const [df, may] = family === 4 ? ['1', '0'] : ['', ''];
      const udp = (ttl, flag) => [184, ttl, '40000', '13', '0000000000', flag];
      expect(
        rows.map((row) => {
          const [ds, ttl, ...rest] = row.split('\t');
          return [Number(ds), ttl, ...rest].join(' ').trim();
        }),
      ).toEqual(
        [
          [184, '64', '', '', 'a1b2a1b2a1', may, '1'],
          ...[udp('2', df), udp('2', df), udp('4', may), udp('4', may)],
        ].map((row) => row.join(' ').trim()),
      );
    },
  );

  test.for([4, 6])('IPv%i: what ends a trace or a ping is named', async (family) => {
    const lab = await openChain(family, { h: PROBES });
    const { at, source } = lab;
    const trace = (...more) => lab.json('traceroute', '--from', 'h', '--timeout', '1s', ...more);
    const lost = at(1, 99);
    await lab.sh('r2', `ip route add unreachable ${lost}`);
    expect(await trace(lost, '--probes-per-hop', '1')).toMatchObject({
      ending: 'unreachable',
      text: `${at(3, 1)} says that ${lost} is unreachable.`,
    });
    expect(await lab.json('ping', '--from', 'h', lost)).toMatchObject({
      received: 0,
      probes: [{ status: 'noRouteToTarget', address: at(3, 1) }],
    });

    await lab.sh('r2', 'ip link set eth0 mtu 1300');
    for (const time of ['first', 'second'])
      expect((await trace(source, '--size', '1400', '--dont-fragment')).ending, time).toBe(
        'too-big',
      );
    await expectRefusal(
      lab.command('traceroute', '--from', 'h', source, '--size', '2000', '--dont-fragment'),
      /too large for its interface/,
    );
    await lab.sh('h', `ip -${family} route flush cache`);
    expect((await trace(source, '--size', '1400')).ending).toBe('reached');

    await lab.filter(
      'r1',
      'forward',
      'udp dport 500 reject with icmpx admin-prohibited; udp dport 600-610 drop',
    );
    expect((await trace(source, '--port', '500')).ending).toBe('prohibited');
    const silent = await trace(source, '--port', '600', '--max-failures', '2');
    expect(silent.ending).toBe('silence');
    expect(addressesOf(silent)).toEqual([at(4, 1), at(3, 1), at(2, 1), null]);

    const ping = (...args) => lab.command('ping', '--from', 'h', ...args);
    await expectRefusal(ping(source, '--bypass-routes'), /on none of its links/);
    expect((await ping(at(4, 1), '--bypass-routes')).stdout).toMatch(/1 of 1 answered/);
    await expectRefusal(ping(source, '--source', source), /no such address.*--source/);
    await expectRefusal(ping(source, '-i', 'eth9'), /no interface eth9.*eth0/);

    // A datagram socket, as an agent without CAP_NET_RAW would have.
    await lab.sh('h', 'echo 0 0 > /proc/sys/net/ipv4/ping_group_range');
    expect((await ping(source, '--count', '2')).stdout).toMatch(/2 of 2 answered/);
    expect((await ping(lost)).stdout).toMatch(/unreachable/);
  });

  test("a probe that the agent's own interface drops is lost, and the rest go on", async () => {
    const lab = await openChain(4, { h: PROBES });
    const chain = 'type filter hook egress device eth0 priority 0; icmp sequence 2 counter drop;';
    await lab.network.run('h', ['nft', '-f', '-'], `table netdev t { chain c { ${chain} }; }`);
    expect(
      await lab.json('ping', '--from', 'h', lab.source, '--count', '3', '--timeout', '1s'),
    ).toMatchObject({ sent: 3, received: 2 });
    expect(await lab.sh('h', 'nft list table netdev t')).toMatch(/packets 1 /);
  });

  test('a lost answer does not move a trace to another of equal paths', async () => {
    const lab = await openChain(4, { h: PROBES });
    const { at, source } = lab;
    // To a probe with any other port, the second hop is another router.
    const isOther = 'icmp type time-exceeded @th,240,16 != 33434';
    await lab.filter('r2', 'output', `${isOther} ip saddr set ${at(3, 77)}`);
    const trace = (...more) =>
      lab.json('traceroute', '--from', 'h', '--probes-per-hop', '1', '--timeout', '1s', ...more);
    expect(addressesOf(await trace(source, '--port', '33435'))[1]).toBe(at(3, 77));
    await trace(source);
    await lab.filter('r3', 'output', 'icmp type time-exceeded drop');
    const after = await trace(source);
    expect(addressesOf(after)).toEqual([null, at(3, 1), at(2, 1), source]);
    expect(after.change.verdict).toBe('same');
  });

  test('what is not permitted is refused by the name of its flag, and nothing is sent', async () => {
    const lab = await openChain(4, {
      h: ['--allow', 'probes', '--no-trace', '--max-probes', '1', '--max-probe-rate', '5'],
      r3: [...PROBES, '--no-trace', '--probe-prefix', '198.18.4.0/24'],
      r2: ['--allow', 'tests', '--no-trace'],
    });
    for (const node of ['h', 'r2', 'r3'])
      await lab.filter(
        node,
        'output',
        'icmp type echo-request counter; udp dport 33434-33435 counter',
      );
    const { command, source } = lab;
    for (const name of ['ping', 'traceroute', 'lookup', 'mtrace'])
      await expectRefusal(command(name, '--from', 'r2', source), /r2 refuses.*--allow probes/);
    for (const name of ['ping', 'traceroute', 'mtrace'])
      await expectRefusal(command(name, '--from', 'r3', source), /--probe-prefix 198.18.4.0\/24/);
    for (const target of ['127.0.0.1', 'sneaky', '0x7f000001', 'fe80::1', '224.0.0.1'])
      await expectRefusal(command('ping', '--from', 'h', target), /only with a --probe-prefix/);
    await expectRefusal(command('ping', '--from', 'h', '198.18.4.255'), /broadcast/);
    await expectRefusal(command('ping', '--from', 'nobody', source), /no agent nobody/);
    for (const node of ['h', 'r2', 'r3'])
      expect(await lab.sh(node, 'nft list table inet t')).not.toMatch(/packets [1-9]/);

    const slow = lab.json('ping', '--from', 'h', source, '--count', '15');
    await eventually(
      'the ping',
      async () => (await lab.ask('diagnostics')).diagnostics[0].ping?.sent,
    );
    await expectRefusal(command('lookup', '--from', 'h', source), /--max-probes of 1/);
    const { probes } = await slow;
    expect(probes.at(-1).timeMs - probes[0].timeMs).toBeGreaterThan(1900);
  });

  test('lookups and multicast traces are those of the agent', async () => {
    const lab = await openChain(4, { h: PROBES });
    const { json, source } = lab;
    expect((await json('lookup', '--from', 'h', 'encoder.example')).answers).toEqual([source]);
    expect((await json('lookup', '--from', 'h', source)).answers).toEqual(['encoder.example']);
    expect(await json('lookup', '--from', 'h', 'nowhere.example')).toMatchObject({
      answers: [],
      text: 'nowhere.example has no address there.',
    });
    const args = ['mtrace', source, '232.1.1.1', '--timeout', '100ms'];
    const there = JSON.parse(await lab.hpmm('h', ...args, '--json').result());
    expect(there.hops).toHaveLength(3);
    expect(await json(...args, '--from', 'h')).toMatchObject(there);
  });

  test('a changed path shows, also after a restart, and a trace ends with its station', async () => {
    const lab = await openChain(4, { h: PROBES });
    const { at, source } = lab;
    const before = await lab.json('traceroute', '--from', 'h', source);
    await lab.station.stop();
    const station = await lab.startStation();
    await lab.sh(
      'r2',
      'ip address add 198.18.3.77/24 dev eth1; ip route replace 198.18.4.0/24 via 198.18.3.2 src 198.18.3.77',
    );
    const after = await eventually('the agent', () =>
      lab.json('traceroute', '--from', 'h', source).catch(() => undefined),
    );
    expect(after.change.text).toMatch(`hop 2 is 198.18.3.77, and was ${at(3, 1)}.`);
    const { stdout } = await lab.command('traces', after.id, before.id);
    expect(stdout).toMatch(/2 +198\.18\.3\.1 +198\.18\.3\.77 +yes/);

    await lab.filter('r3', 'prerouting', 'meta l4proto udp udp dport 40000-41000 drop');
    const endless = ['--port', '40000', '--max-failures', '0', '--timeout', '1s'];
    const waiting = lab.command('traceroute', '--from', 'h', source, ...endless);
    const sockets = () => lab.sh('h', "ss -Huan 'sport >= 33000 and sport < 33400'");
    await eventually('the trace', sockets);
    await station.stop('SIGKILL');
    expect((await waiting).status).toBe(1);
    await eventually('its end', async () => (await sockets()) === '', 15_000);
  });

  test('a missing route and a cut cable show in the evidence', async () => {
    const lab = await openChain(
      4,
      Object.fromEntries(['src', 'r1', 'r2', 'r3', 'h'].map((name) => [name, PROBES])),
    );
    await lab.stream();
    await treesFormed(lab, 1);
    const followUp = (id) =>
      eventually('the traces', async () => {
        const { followUp } = await lab.ask(`incidents/${id}`);
        return followUp?.diagnostics.filter(({ end }) => end).length === 2 && followUp;
      });
    await lab.sh('r3', `ip route add unreachable ${lab.source}`);
    await lab.network.inject({ kind: 'outage', at: { type: 'link', node: 'r3' } });
    const [outage] = await opened(lab);
    expect(await followUp(outage.id)).toMatchObject({
      unicast: 'broken',
      text: expect.stringMatching(/^Unicast from r3 to 198.18.1.1 is broken too: .*no route/),
    });

    await lab.network.cut('r2');
    const partition = await eventually('the partition', async () =>
      (await lab.incidents()).find(({ kind }) => kind === 'partition'),
    );
    expect(await followUp(partition.id)).toMatchObject({
      unicast: expect.stringMatching(/unanswered|broken/),
      text: expect.stringMatching(/^Unicast from r1 to /),
    });
  });
});
