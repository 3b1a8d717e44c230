import { writeFile } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { udpFrame } from '../../sim/frames.ts';
import { groups, link } from '../protocol/story.ts';
import { IS_THOROUGH } from '../thorough.ts';
import {
  eventually,
  expectLocated,
  openLab,
  PAIR,
  sendFrames,
  staffedLab,
  treesFormed,
} from './setting.ts';

const AGENT = ['agent', '--key-file', 'hpmm.key', '--station', '198.18.1.254'];

test('the tables show what the API holds', async () => {
  const lab = await staffedLab(PAIR);
  await lab.stream();
  await treesFormed(lab, 1);
  await expectLocated(lab, [{ kind: 'loss', packets: 3, at: link('h') }]);
  const print = (...args) => lab.hpmm(undefined, ...args).result();

  expect(await print('incidents')).toMatch(
    /cleared +0\.\d s +loss +link src → h +3 lost +239\.1\.1\.1:5004 +h\n/,
  );
  expect(await print('trees')).toMatch(/src +16 +active +root\n└─ h +16 +active +src/);
  expect(await print('agents')).toMatch(/\nh +up +1 .*198\.18\.1\.2\/24/);
  expect(await print('flows')).toMatch(/198\.18\.1\.1 +239\.1\.1\.1:5004 +rtp +active/);
  expect(JSON.parse(await print('incidents', '--json'))).toEqual(await lab.ask('incidents'));
  expect((await lab.hpmm(undefined, 'incidents', '--fail-on-incident').ended()).status).toBe(1);
});

test('a start that cannot work gives one line with the fix', async () => {
  const lab = await staffedLab(PAIR);
  const refused = async (job, pattern) => {
    const { status, stdout, stderr } = await job.ended();
    expect({ status, stdout, lines: stderr.split('\n').length }).toEqual({
      status: 1,
      stdout: '',
      lines: 2,
    });
    expect(stderr).toMatch(pattern);
  };
  const station = ['station', '--key-file', 'hpmm.key', '--data', 'other'];

  await refused(
    lab.hpmm('h', ...AGENT, '--data', 'h'),
    /locked by another hpmm process; stop that one/,
  );
  await refused(
    lab.hpmm('h', ...AGENT, '--data', 'new', '-i', 'eth9'),
    /no interface eth9; .* one of: lo, eth0/,
  );
  await refused(
    lab.hpmm('h', ...AGENT, '--data', 'new', '--listen', ':7678'),
    /port 7678 is in use; .*--listen/,
  );
  await refused(lab.hpmm(undefined, ...station), /port 7679 is in use; .*--listen/);
  await refused(
    lab.hpmm(undefined, ...station, '--listen', ':7000'),
    /port 7680 is in use; .*--http/,
  );
  for (const backEnd of ['ring', 'pcap']) {
    const command = [process.execPath, `${import.meta.dirname}/../../dist/bin/hpmm.cjs`, ...AGENT];
    const unprivileged = [
      'setpriv',
      '--bounding-set=-net_raw',
      ...command,
      '--data',
      'new',
      '--capture',
      backEnd,
    ];
    await refused(
      lab.network.spawn('h', unprivileged),
      /no permission to capture on eth0; .*CAP_NET_RAW/,
    );
  }
});

test.runIf(IS_THOROUGH)(
  'an agent with another key is kept out, and told what to check',
  async () => {
    const lab = await staffedLab(PAIR);
    await writeFile(lab.sandbox.outsidePath('other.key'), 'ab'.repeat(32));
    const options = [
      '--key-file',
      'other.key',
      '--station',
      '198.18.1.254',
      '--data',
      'stranger',
      '--name',
      'stranger',
    ];
    await lab.hpmm('h', 'agent', ...options).logged(/cannot reach the station .* same key/);
    await lab.agents.src.logged(/another-key: 198\.18\.1\.2 says hello with another key/);
    await eventually('the true agents', async () => (await lab.ask('agents')).agents.length >= 2);
    expect((await lab.ask('agents')).agents.map(({ name }) => name)).toEqual(['h', 'src']);
  },
);

test('a malformed packet is counted and dropped', async () => {
  const lab = await staffedLab(PAIR);
  const frame = udpFrame({
    source: '198.18.1.1',
    group: '239.9.9.9',
    port: 1,
    payload: Buffer.alloc(30),
  });
  frame.writeUInt16BE(9999, 38); // The UDP length.
  await sendFrames(lab, 'src', 'eth1', [frame]);
  await lab.agents.h.logged(/malformed packets: 1 dropped/);
  await lab.stream();
  await treesFormed(lab, 1);
  expect((await lab.ask('flows')).flows).toHaveLength(1);
});

test('--join brings 25 groups through a switch that snoops', async () => {
  const lab = await openLab(PAIR);
  await lab.network.run(
    undefined,
    'ip link set link1 type bridge mcast_snooping 1 mcast_query_response_interval 10 mcast_querier 1'.split(
      ' ',
    ),
  );
  await lab.network.run(undefined, 'bridge link set dev link1-02 mcast_flood off'.split(' '));
  const joins = groups(25).flatMap((group) => ['--join', group]);
  await Promise.all([lab.startStation(), lab.startAgent('src'), lab.startAgent('h', ...joins)]);
  await lab.stream({ groups: groups(30), packetsPerSecond: 10 });
  await treesFormed(lab, 25);
  await eventually('all flows', async () => (await lab.ask('flows')).flows.length === 30);
  const { flows } = await lab.ask('flows');
  expect(flows.filter(({ agents }) => agents === 2).map(({ group }) => group)).toEqual(groups(25));
});
