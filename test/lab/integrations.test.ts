import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { link } from '../protocol/story.ts';
import { cleared, eventually, opened, openLab, PAIR, treesFormed } from './setting.ts';

const ROOT = join(import.meta.dirname, '../..');
const RULES = join(ROOT, 'contrib/prometheus-rules.yml');
const TOKEN = 'a-token-of-some-length';
const ENGINE = '80001f880468706d6d';
/** By the name that snmptrapd logs for each. */
const MANAGERS = {
  'INFORM, SNMP v2c, community noc': 'snmp://noc@127.0.0.1',
  'TRAP2, SNMP v2c, community noc': 'snmp://noc@127.0.0.1?mode=trap',
  'INFORM, SNMP v3, user informer':
    'snmp3://informer:auth-secret@127.0.0.1?priv-password=priv+secret',
  'TRAP2, SNMP v3, user trapper': `snmp3://trapper:auth-secret@127.0.0.1?auth=sha&mode=trap&engine=${ENGINE}`,
};

const write = (lab, file, content) => writeFileSync(lab.sandbox.outsidePath(file), content);
const start = (lab, command, ...more) =>
  lab.network.spawn(undefined, [...command.split(' '), ...more]);
const get = (lab, url) => lab.sandbox.get(url).then(JSON.parse, () => undefined);

function startSnmptrapd(lab) {
  const users = [
    'createUser informer SHA-256 auth-secret AES priv+secret',
    `createUser -e 0x${ENGINE} trapper SHA auth-secret`,
  ];
  const access = [
    'authCommunity log noc',
    'authUser log informer priv',
    'authUser log trapper auth',
  ];
  write(lab, 'snmptrapd.conf', [...users, ...access, ''].join('\n'));
  // Debian leaves the IETF's modules out, and the net-snmp package has them.
  const mibs = [
    '-M',
    join(ROOT, 'node_modules/net-snmp/lib/mibs'),
    '-m',
    join(ROOT, 'contrib/HPMM-MIB.txt'),
  ];
  const command =
    'env SNMP_PERSISTENT_DIR=/dev/shm/snmp snmptrapd -f -n -C -c snmptrapd.conf -Le -OQs';
  return start(lab, command, ...mibs, '-F', '%P\t%v\n', 'udp:127.0.0.1:162');
}

function startPrometheus(lab) {
  const job = (job_name, target, rest) => ({
    job_name,
    static_configs: [{ targets: [target] }],
    ...rest,
  });
  const authorization = { credentials_file: 'token' };
  write(
    lab,
    'prometheus.yml',
    stringify({
      global: { scrape_interval: '1s', evaluation_interval: '1s' },
      rule_files: [RULES],
      alerting: { alertmanagers: [{ static_configs: [{ targets: ['127.0.0.1:9093'] }] }] },
      scrape_configs: [
        job('hpmm-station', '127.0.0.1:7680'),
        job('hpmm-agent', '198.18.1.2:7681', { authorization }),
      ],
    }),
  );
  start(
    lab,
    'prometheus --config.file=prometheus.yml --storage.tsdb.path=series --web.listen-address=127.0.0.1:9090',
  );
}

function startAlertmanager(lab) {
  write(
    lab,
    'alertmanager.yml',
    stringify({ route: { receiver: 'nobody' }, receivers: [{ name: 'nobody' }] }),
  );
  const options =
    '--storage.path=alerts --web.listen-address=127.0.0.1:9093 --cluster.listen-address=';
  start(lab, `prometheus-alertmanager --config.file=alertmanager.yml ${options}`);
}

test('Prometheus, Alertmanager and snmptrapd see an incident open and clear, and so do two stations', async () => {
  const lab = await openLab(PAIR);
  write(lab, 'token', TOKEN);
  startPrometheus(lab);
  const snmptrapd = startSnmptrapd(lab);
  const receivers = [
    '--alertmanager',
    '127.0.0.1:9093',
    ...Object.values(MANAGERS).flatMap((url) => ['--snmp', url]),
  ];
  const second = ['--station', `${lab.network.stationHost}:7779`];
  const [station] = await Promise.all([
    lab.startStation(...receivers),
    lab.startAgents(...second, '--metrics', '0.0.0.0:7681', '--token-file', 'token'),
    lab.stream(),
    snmptrapd.logged(/NET-SNMP version/),
  ]);
  await treesFormed(lab, 1);
  const query = async (expression) =>
    (await get(lab, `http://127.0.0.1:9090/api/v1/query?query=${encodeURIComponent(expression)}`))
      ?.data?.result ?? [];
  const alerts = () => get(lab, 'http://127.0.0.1:9093/api/v2/alerts');
  const traps = (name) =>
    snmptrapd.stderr.split('\n').filter((line) => line.includes(`= ${name}\t`));

  const fault = await lab.network.inject({ kind: 'loss', percent: 10, at: link('h') });
  const [{ id }] = await opened(lab);
  // The notice waits for an Alertmanager that starts late, and the traps don't.
  await station.logged(/cannot notify alertmanager/);
  await eventually('the traps', async () => traps('hpmmIncidentOpened').length === 4);
  startAlertmanager(lab);
  const place = { kind: 'loss', upstream: 'src', downstream: 'h' };
  await eventually(
    'the series',
    async () => (await query('ALERTS{alertname="HpmmIncidentOpen"}')).length > 0,
  );
  expect(await query('hpmm_incident_open')).toMatchObject([
    { metric: place, value: [expect.anything(), '1'] },
  ]);
  await eventually('the alert', async () =>
    (await alerts())?.some(({ labels }) => labels.incident === id),
  );
  expect((await alerts()).find(({ labels }) => labels.incident === id)).toMatchObject({
    labels: place,
    annotations: { summary: expect.stringMatching(/^The link from src to h /) },
  });
  const exposed = [await lab.sandbox.get('http://127.0.0.1:7680/metrics')];

  const lost = await fault.mend();
  const options = ['--data', 'second', '--listen', ':7779', '--http', '0.0.0.0:7780'];
  await lab
    .hpmm(undefined, 'station', '--key-file', 'hpmm.key', ...options)
    .logged(/its API is at/);
  const incidents = await cleared(lab);
  await eventually(
    'the series to end',
    async () => (await query('hpmm_incident_open or ALERTS')).length === 0,
  );
  await eventually('the alerts to end', async () => (await alerts()).length === 0);
  await eventually('the traps', async () => traps('hpmmIncidentCleared').length === 4);
  for (const sender of Object.keys(MANAGERS)) {
    const [trap] = traps('hpmmIncidentCleared').filter((line) => line.startsWith(sender));
    expect(trap).toMatch(
      new RegExp(
        `hpmmIncidentId.0 = ${id}\t.*hpmmIncidentUpstream.0 = src\t.*hpmmIncidentPackets.0 = ${lost}\t`,
      ),
    );
  }
  await eventually(
    "the agent's count",
    async () => (await query('hpmm_flow_lost_packets_total'))[0]?.value[1] === String(lost),
  );

  const withToken = (url, token) =>
    lab.network.run(undefined, [
      process.execPath,
      '-e',
      `fetch('${url}', { headers: { authorization: 'Bearer ${token}' } }).then((r) => r.text()).then(console.log)`,
    ]);
  exposed.push(await withToken('http://198.18.1.2:7681/metrics', TOKEN));
  for (const text of exposed)
    await lab.network.run(undefined, ['promtool', 'check', 'metrics'], text);
  const { panels } = JSON.parse(readFileSync(join(ROOT, 'contrib/grafana-dashboard.json')));
  const used = new Set((readFileSync(RULES, 'utf8') + JSON.stringify(panels)).match(/hpmm_\w+/g));
  const missing = [...used].filter((name) => !exposed.join('').includes(`# TYPE ${name} `));
  expect(missing).toEqual([]);

  const other = 'http://198.18.1.254:7780/api/v1/incidents';
  const token = readFileSync(lab.sandbox.outsidePath('second/http.token'), 'utf8').trim();
  await expect(lab.sandbox.get(other)).rejects.toThrow();
  const detail = await eventually('the second station', async () => {
    const answer = JSON.parse(await withToken(`${other}/${id}`, token));
    return answer.incident?.state === 'cleared' && answer;
  });
  expect(JSON.parse(await withToken(other, token)).incidents).toEqual(incidents);
  expect(detail.evidence[0].receipt.replayed).toBeGreaterThan(0);
});
