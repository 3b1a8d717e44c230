import { chmod, readdir, readFile, writeFile } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { HPMM } from '../../dist/sim/lab/staff.js';
import { query } from '../made/control.ts';
import { openLab, PAIR } from './setting.ts';

const STATION = '198.18.1.254';
const QUERIER = `import socket as s, sys, time
c = s.socket(s.AF_PACKET, s.SOCK_RAW); c.bind(('eth1', 0)); print('asking', file=sys.stderr)
for _ in range(1500): c.send(bytes.fromhex('${query('198.18.1.1').toString('hex')}')); time.sleep(0.1)`;
const linesOf = ({ stdout }) =>
  JSON.parse(stdout).checks.map(
    ({ status, check, text, fix }) => `${status} ${check}: ${text}; ${fix}`,
  );
const expectLines = (job, patterns) =>
  expect(linesOf(job)).toEqual(
    expect.arrayContaining(patterns.map((each) => expect.stringMatching(each))),
  );

test('the doctor passes a sound host beside its agent, and names each fault of another', async () => {
  const lab = await openLab(PAIR);
  const path = (name) => lab.sandbox.outsidePath(name);
  await chmod(path('hpmm.key'), 0o600);
  await writeFile(
    path('agent.yaml'),
    `key-file: hpmm.key\ndata: h\nstation: ${STATION}\nmetrics: 127.0.0.1:7681
join: [239.1.1.1, 239.2.2.2]
groups: [{ group: 239.2.0.0/16, watch: false }]`,
  );
  await Promise.all([
    lab.startStation('--http', '0.0.0.0:7680'),
    lab.startAgent('h', '--metrics', '127.0.0.1:7681'),
    lab.stream(),
    lab.network.spawn('src', ['python3', '-c', QUERIER]).logged(/asking/),
    lab.network.run('src', 'ip link add eth7 type veth peer name eth8'.split(' ')),
  ]);
  const key = await readFile(path('hpmm.key'), 'utf8');
  const doctor = (node, line, ...before) =>
    lab.network.spawn(node, [...before, process.execPath, HPMM, 'doctor', ...line.split(' ')]);
  const stations = [
    'nowhere.invalid',
    `${STATION}:1`,
    `${STATION}:7680`,
    '198.18.1.2:7678',
    '203.0.113.1',
  ];

  const jobs = [
    doctor('h', '--config agent.yaml --duration 1s --json'),
    doctor(
      'src',
      `--key-file hpmm.key --data new -i eth7 -i eth9 -i eth1 --join 239.9.9.9 --duration 1s --json --station ${stations.join(' --station ')}`,
    ),
    doctor('h', `--key-file ${key}`, 'setpriv', '--bounding-set=-net_raw'),
  ];
  const [sound, faulty, unprivileged] = await Promise.all(jobs.map((job) => job.ended()));

  expect(linesOf(sound).filter((line) => !line.startsWith('ok '))).toEqual([]);
  expectLines(sound, [
    /^ok port: TCP 7678 is held by the running agent h/,
    /^ok station: .* takes this key/,
    /^ok clock/,
    /^ok multicast: 1 flow on eth0 .* 239\.1\.1\.1:5004/,
    /^ok querier: .* 198\.18\.1\.1 on eth0 \(IGMPv2\)/,
  ]);
  expectLines(faulty, [
    /^failed station: the name nowhere\.invalid /,
    /^failed station: nothing listens at .*:1; start hpmm station/,
    /^failed station: .*:7680 is an HTTP port.*7679/,
    /^failed station: .*:7678 is the agent h/,
    /^failed station: (there is no way to 203|203.* does not answer)/,
    /^failed interface: eth7 is down.*ip link set eth7 up/,
    /^failed interface: there is no eth9; .*eth1/,
    /^failed multicast: .* join of 239\.9\.9\.9; check/,
  ]);
  expect(unprivileged.stdout).toMatch(/FAILED +key +the key file <key> does not exist\n +→ copy/);
  expect(unprivileged.stdout).toMatch(/FAILED +capture +no permission .*\n +→ .*CAP_NET_RAW/);
  expect(jobs.map(({ status, stderr }) => [status, stderr])).toEqual([
    [0, ''],
    [1, ''],
    [1, ''],
  ]);
  expect(jobs.filter(({ stdout }) => stdout.includes(key))).toEqual([]);

  expect(await readdir(path('.'))).not.toContain('new');
  const { agents } = JSON.parse(
    await lab.hpmm(undefined, 'agents', '--json', '--token-file', 'station/http.token').result(),
  );
  expect(agents.map(({ name }) => name)).toEqual(['h']);
});
