/** Runs the files and commands of docs/snmp.md as they stand there, with Net-SNMP's own programs. */
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { HPMM } from '../../dist/sim/lab/staff.js';
import { confinedAs, refusedIn, USER } from '../package/units.ts';
import { IS_THOROUGH } from '../thorough.ts';
import { eventually, openLab } from './setting.ts';

const PAGE = readFileSync(join(import.meta.dirname, '../../docs/snmp.md'), 'utf8');
const [SNMPD, AGENT, CLIENT, SNMPTRAPD, CREATE, READ, DESTROY] = [
  ...PAGE.matchAll(/^```\w+\n(.*?)^```/gms),
].map(([, block]) => block);
const VARIABLES = CREATE.split('\n\n')[0];
const OPTIONS = '--key-file hpmm.key --station 198.18.1.254';
const SERVING = /serving RFC 4560's MIBs/;

/** The host `src` has snmpd and snmptrapd, and a router lies between it and 198.18.2.2. */
async function openHost() {
  const lab = await openLab({ src: ['r'], r: ['h'] });
  const write = (file, content) => writeFileSync(lab.sandbox.outsidePath(file), content);
  const files = {
    'snmpd.conf': SNMPD,
    'snmptrapd.conf': SNMPTRAPD,
    '.snmp/snmp.conf': CLIENT,
    'agent.yaml': AGENT,
    hosts: '198.18.2.2 decoder.example.net\n',
    passwd: `root:x:0:0::/:\nhpmm:x:${USER}:${USER}::/:\n`,
    group: `root:x:0:\nhpmm:x:${USER}:\n`,
  };
  mkdirSync(lab.sandbox.outsidePath('.snmp'));
  for (const [file, content] of Object.entries(files)) write(file, content);
  // The lab's mounts are its own.
  const mounts =
    'mount -t tmpfs run /run; mkdir /run/agentx; for f in hosts passwd group; do mount --bind $f /etc/$f; done';
  await lab.network.run(undefined, ['sh', '-ec', mounts]);
  const start = (name, options) => {
    const command = `SNMP_PERSISTENT_DIR=/run/${name} MIBS= exec ${name} -f -Le -C -c ${name}.conf ${options}`;
    return lab.network.spawn('src', ['sh', '-c', command]).logged(/NET-SNMP version/);
  };
  const snmptrapd = await start('snmptrapd', String.raw`-n -On -F '%P\t%v\n' udp:127.0.0.1:162`);
  const shell = (commands) =>
    lab.network.spawn('src', [
      'sh',
      '-ec',
      `export SNMP_PERSISTENT_DIR=/run/snmp MIBS=\n${VARIABLES}\n${commands}`,
    ]);
  const values = async (commands) => (await shell(commands).result()).match(/(?<= = ).*\S/g) ?? [];
  const notices = (name) =>
    snmptrapd.stderr
      .split('\n')
      .filter(
        (line) => line.includes(`.${name}\t`) && line.startsWith('INFORM, SNMP v3, user noc'),
      );
  const notified = (name, count = 1) => eventually(name, () => notices(name).at(count - 1));
  const startSnmpd = () => start('snmpd', '-I -smux udp:127.0.0.1:161');
  return { lab, write, shell, values, notices, notified, startSnmpd };
}

test('snmpset, snmpwalk and snmptrapd create, read and destroy a ping, a trace and a lookup', async () => {
  const { lab, shell, values, notices, notified, startSnmpd } = await openHost();
  const agent = await lab.startAgent('src', '--config', 'agent.yaml');
  await agent.logged(/snmpd-away: .* there is no such socket/);
  await startSnmpd();
  await agent.logged(SERVING);

  await values(CREATE);
  const [ping, trace, lookup] = await Promise.all(
    ['80.0.3', '81.0.3', '7679.0.3'].map((name) => notified(name)),
  );
  expect(ping).toMatch(/\.80\.1\.3\.1\.7\.\S+ = Gauge32: 3\t/);
  expect(trace).toMatch(/\.81\.1\.3\.1\.5\.\S+ = Hex-STRING: C6 12 02 02/);
  expect(lookup).toContain('"decoder.example.net"');
  expect(['80.0.1', '80.0.2', '81.0.1', '81.0.2'].flatMap(notices)).toEqual([]);
  const some = expect.stringMatching(/^Gauge32: [1-9]/);
  const read = await values(READ);
  expect(read.slice(0, 16)).toEqual([
    ...['INTEGER: 3', 'INTEGER: 0', '""', some, some, some, 'Gauge32: 3', 'Gauge32: 3', some],
    expect.stringMatching(/^Hex-STRING: 07 .* 2B 00 00$/),
    ...['Hex-STRING: C6 12 01 02', 'Hex-STRING: C6 12 02 02'],
    ...['INTEGER: 1', 'Hex-STRING: C6 12 02 02'],
    ...['""', '""'],
  ]);
  const snmp = await lab.network.run('src', ['cat', '/proc/net/snmp']);
  const [names, counts] = snmp.match(/^Icmp: .*/gm).map((line) => line.split(' '));
  expect(counts[names.indexOf('InEchoReps')]).toBe('3');

  const bad = await shell('snmpset $host $trace.2.1.27.$row i 6 $ping.2.1.7.$row u 16').ended();
  expect(bad.stderr).toMatch(/wrongValue.*\nFailed object: \S+\.80\.1\.2\.1\.7\./);
  expect(await values(READ)).toEqual(read);

  await values(DESTROY);
  const left = await values('snmpbulkwalk $host .1.3.6.1.2.1');
  expect(left.filter((value) => !value.startsWith('No more'))).toEqual(
    [10, 10, 10, 900].map((each) => `Gauge32: ${each}`),
  );
});

test.runIf(IS_THOROUGH)(
  'a repeating trace tells of a new path, and outlives restarts of snmpd and the agent',
  async () => {
    const { lab, values, notified, notices, startSnmpd } = await openHost();
    await lab.network.run('r', ['sh', '-c', 'echo 0 > /proc/sys/net/ipv4/icmp_ratelimit']);
    await lab.network.run('h', ['sh', '-c', 'echo 0 > /proc/sys/net/ipv4/icmp_ratelimit']);
    const startAgent = async () =>
      (await lab.startAgent('src', '--config', 'agent.yaml')).logged(SERVING);
    const [snmpd] = await Promise.all([startSnmpd(), lab.startStation()]);
    const agent = await startAgent();
    await values(CREATE);
    await values('snmpset $host $trace.2.1.19.$row u 1');
    await notified('81.0.3', 2);
    expect(notices('81.0.1')).toEqual([]);

    const isWarned = async () =>
      (await lab.ask('warnings')).warnings.some(({ code }) => code === 'snmpd-away');
    await snmpd.stop('SIGKILL');
    await eventually('the warning', isWarned);
    const renumbering = [
      'address add 198.18.1.77/32 dev eth0',
      'route replace 198.18.1.1/32 dev eth0 src 198.18.1.77',
    ];
    await lab.network.run('r', ['ip', '-batch', '-'], renumbering.join('\n'));
    // The change is found while snmpd is away.
    const traced = () => agent.stderr.split('ran traceroute').length;
    const before = traced();
    await eventually('two traces', () => traced() >= before + 2);
    await startSnmpd();
    await notified('81.0.1');
    await eventually('the warning to go', async () => !(await isWarned()));

    expect((await agent.stop()).status).toBe(0);
    const traces = notices('81.0.3').length;
    await startAgent();
    await notified('81.0.3', traces + 2);
    expect(await values('snmpwalk $host $trace.5.1.3')).toEqual([
      'Hex-STRING: C6 12 01 4D',
      'Hex-STRING: C6 12 02 02',
    ]);
    expect(await values('snmpwalk $host $ping.2.1.8')).toEqual(['INTEGER: 2']);
  },
);

test.runIf(IS_THOROUGH)(
  'over TCP, a refusal names its flag, and a second agent is told that it is one',
  async () => {
    const { lab, write, values, notified, startSnmpd } = await openHost();
    const agentx = ['--agentx', 'tcp:127.0.0.1:705'];
    write('snmpd.conf', SNMPD.replace('/run/agentx/master', agentx[1]));
    await startSnmpd();
    const agent = await (await lab.startAgent('src', ...agentx)).logged(SERVING);
    const second = lab.hpmm('src', ...`agent ${OPTIONS} --data second`.split(' '), ...agentx);
    await second.logged(/snmpd-away: .* another subagent serves/);
    const doctor = await lab.hpmm('src', 'doctor', ...agentx, '--duration', '100ms').ended();
    expect(doctor.stdout).toMatch(/^ok +snmpd/m);

    await values(CREATE);
    await Promise.all(['80.0.2', '81.0.2'].map((name) => notified(name)));
    expect(await notified('7679.0.3')).toContain('--allow probes');
    expect((await values(READ)).filter((value) => value.includes('--allow probes'))).toHaveLength(
      3,
    );
    await agent.logged(/SNMP row "noc"."first".*--allow probes/);
  },
);

test.runIf(IS_THOROUGH)(
  'an agent with the rights of its systemd unit reaches the socket, and probes',
  async () => {
    const { lab, values, notified, startSnmpd } = await openHost();
    await startSnmpd();
    await lab.network.run(undefined, ['sh', '-ec', `chmod 777 .; chown ${USER} hpmm.key`]);
    const options = `${OPTIONS} --config agent.yaml --data src`;
    const command = [
      ...confinedAs('agent', 'calls'),
      process.execPath,
      HPMM,
      'agent',
      ...options.split(' '),
    ];
    await lab.network.spawn('src', command).logged(SERVING);
    await values(CREATE);
    expect(await notified('80.0.3')).toMatch(/\.80\.1\.3\.1\.7\.\S+ = Gauge32: 3\t/);
    await notified('81.0.3');
    expect(refusedIn(readFileSync(lab.sandbox.outsidePath('calls'), 'utf8'), 'agent')).toEqual([]);
  },
);
