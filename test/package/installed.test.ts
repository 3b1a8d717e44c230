import { once } from 'node:events';
import { chmodSync, cpSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { IS_THOROUGH } from '../thorough.ts';
import { eventually, expectLocated } from '../lab/setting.ts';
import { saved } from '../made/files.ts';
import { routed, some, stream, without } from '../made/traffic.ts';
import { link } from '../protocol/story.ts';
import { reportOf } from '../report/reports.ts';
import { liveStation } from '../station/setting.ts';
import { seen, visit } from '../web/browser.ts';
import { hasNode, Installation, NODES, repositoryIn, ROOT, tarballIn } from './installing.ts';
import { serviceLab } from './services.ts';
import { refusedIn } from './units.ts';

const NEWEST = hasNode('Node.js 24') ? 'Node.js 24' : 'this Node.js';
/** Each source, scope and version once. LAB=all tries every mixture. */
const WAYS = IS_THOROUGH
  ? Object.keys(NODES)
      .filter(hasNode)
      .flatMap((node) =>
        ['git', 'tarball'].flatMap((source) =>
          ['global', 'local'].map((scope) => ({ source, scope, node })),
        ),
      )
  : [
      { source: 'tarball', scope: 'local', node: NEWEST },
      { source: 'git', scope: 'global', node: 'this Node.js' },
    ];
/** r1 runs no agent, so r2 has to trace. */
const CHAIN = { src: ['r1'], r1: ['r2'], r2: ['h'] };
const CAP_NET_RAW = 1 << 13;

const folder = mkdtempSync(join(tmpdir(), 'hpmm-test-'));
chmodSync(folder, 0o755);
afterAll(() => allInstalled().then(() => rmSync(folder, { recursive: true, force: true })));

let tarball;
const sources = {};
const installations = new Map();

function installed(way) {
  if (!installations.has(way)) {
    const installation = new Installation(join(folder, String(WAYS.indexOf(way))), way);
    installations.set(way, installation.install(sources[way.source]));
  }
  return installations.get(way);
}

beforeAll(async () => {
  [tarball, sources.git] = await Promise.all([tarballIn(folder), repositoryIn(folder)]);
  sources.tarball = tarball.path;
  // An install from git takes long, and goes on beside the first tests.
  if (!IS_THOROUGH) void Promise.allSettled(WAYS.map(installed));
});

/** A lab waits for this, so that nothing starves its agents. */
const allInstalled = () => Promise.allSettled(installations.values());

function lossyCaptures() {
  const sent = stream({ seconds: 20, rate: 200 });
  return saved({ core: sent, edge: routed(without(sent, some(137, 1000, 2000))) });
}

/** Resolves with what a command has printed by the time that `pattern` matches. */
async function printed(child, pattern) {
  const exit = once(child, 'exit');
  onTestFinished(async () => void (child.kill(), await exit));
  let output = '';
  for (const each of [child.stdout, child.stderr]) each.on('data', (chunk) => (output += chunk));
  await eventually(pattern, async () => pattern.test(output) || child.exitCode !== null, 140_000);
  return output;
}

test.skipIf(!hasNode('Node.js 24'))('the second Node.js is version 24', async () => {
  const installation = await installed(WAYS.find(({ node }) => node === 'Node.js 24'));
  expect(await installation.run('node', '--version')).toMatch(/^v24\./);
});

test('the tarball holds the product and its licences, and nothing of this checkout', () => {
  const own = tarball.files.filter((file) => !file.startsWith('node_modules/'));
  const product =
    /^(dist\/(bin|web|src|sim|types\/src)\/|contrib\/|docs\/.*\.md$|package\.json$|README\.md$|LICENSE$)/;
  expect(own.filter((file) => !product.test(file) || /\.(map|test\.\w+)$/.test(file))).toEqual([]);
  const read = (file) => readFileSync(join(ROOT, file), 'utf8');
  expect(own.filter((file) => read(file).includes(`${ROOT}/`))).toEqual([]);
  expect(own).toContain('dist/bin/LICENSES.txt');
  for (const name of ['libp2p', 'zod', 'preact', 'd3-scale'])
    expect(read('dist/bin/LICENSES.txt')).toMatch(new RegExp(`^${name} \\d.*\n\n.`, 'm'));
});

describe.each(WAYS)('a $scope install from $source, on $node', (way) => {
  let hpmm;
  beforeAll(async () => void (hpmm = await installed(way)));

  test('analyses captures, and draws the incident', async () => {
    const command = [hpmm.hpmm, 'analyze', ...lossyCaptures(), '--serve', '--http', '127.0.0.1:0'];
    const output = await printed(hpmm.spawn(...command), /until Ctrl-C/);
    expect(output).toMatch(/loss .*core → edge .*137/);
    await seen(await visit(/http:\S+/.exec(output)[0]), /The segment from core to edge lost/);
  });

  if (way.scope === 'local')
    test('serves a TypeScript program, and deep imports', async () => {
      cpSync(join(import.meta.dirname, 'consumer.ts'), join(hpmm.folder, 'consumer.ts'));
      const options =
        '--strict --module nodenext --lib es2022 --skipDefaultLibCheck consumer.ts'.split(' ');
      await hpmm.run('node', join(ROOT, 'node_modules/typescript/bin/tsc'), ...options);
      const station = await liveStation();
      await station.report(reportOf(1));
      const script = `const { analysed, reported } = await import('./consumer.js');
      const { createRequire } = await import('node:module');
      const require = createRequire(process.cwd() + '/');
      console.log(JSON.stringify([
        await analysed(${JSON.stringify(lossyCaptures())}),
        await reported(new (require('hpmm').StationClient)({ url: '${station.url}' })),
        Object.keys(require('hpmm')),
        typeof (await import('hpmm/dist/src/station/client.js')).askStation,
        typeof require('hpmm/dist/src/station/client').askStation,
        require('hpmm/package.json').name,
      ]));
      ['hpmm/contrib/HPMM-MIB.txt', 'hpmm/dist/web/main.js'].forEach((file) => require.resolve(file));`;
      expect(JSON.parse(await hpmm.run('node', '--input-type=module', '-e', script))).toEqual([
        ['loss core > edge 137'],
        [expect.stringMatching(/^loss \w+ > \w+ \d+$/)],
        ['Problem', 'StationClient', 'analyze'],
        ...['function', 'function', 'hpmm'],
      ]);
    });

  test('locates a fault, with no more rights than the units give', async () => {
    await allInstalled();
    const lab = await serviceLab(hpmm, CHAIN);
    const count =
      'table inet t { chain c { type filter hook input priority 0; udp dport 7678 ip saddr 198.18.3.2 counter; }; }';
    await lab.network.run('r2', ['nft', '-f', '-'], count);
    const [station, src, r2, h] = await Promise.all([
      lab.startStation(),
      lab.startAgent('src'),
      lab.startAgent('r2', '--metrics', '127.0.0.1', '--allow', 'probes'),
      lab.startAgent('h', '--workers', '2', '--join', '239.1.1.1'),
    ]);
    const status = readFileSync(`${lab.sandbox.processFolder}/${h.pid}/status`, 'utf8');
    expect(parseInt(/CapEff:\s+(\w+)/.exec(status)[1], 16)).toBe(CAP_NET_RAW);

    await lab.stream();
    const hasTree = async () => {
      const nodes = (await lab.ask('trees')).trees[0]?.nodes ?? [];
      const traced = nodes.find(({ agent }) => agent === 'r2')?.path;
      return (
        nodes.map(({ parent }) => parent).join() === ',src,r2' &&
        traced.join() === '198.18.2.1,198.18.1.1'
      );
    };
    await eventually('the tree, with its traced path', hasTree);
    const { counts } = await expectLocated(lab, [{ kind: 'loss', percent: 5, at: link('h') }]);

    expect(await lab.network.run('h', ['ip', 'maddress'])).toContain('239.1.1.1');
    expect(await lab.network.run('r2', ['nft', 'list ruleset']), 'hellos').toMatch(/packets [1-9]/);
    expect(await lab.sandbox.get('http://127.0.0.1:7680/')).toContain('main.js');
    const { incidents } = JSON.parse(await lab.run(hpmm.hpmm, 'incidents', '--json'));
    expect(incidents).toMatchObject([{ packets: { lost: counts[0] } }]);

    const ping = await lab.run(hpmm.hpmm, 'ping', '--from', 'r2', '198.18.1.1', '--json');
    expect(JSON.parse(ping).received).toBe(1);

    for (const [name, job] of Object.entries({ h, r2, src, station })) {
      expect(job.stderr).not.toMatch(/ (warn|error) +cannot (?!reach)/);
      expect((await job.stop()).status).toBe(0);
      expect(refusedIn(lab.callsOf(name), name === 'station' ? name : 'agent'), name).toEqual([]);
    }
    expect(lab.callsOf('h')).toContain('AF_PACKET');
    expect(lab.callsOf('r2'), 'mtrace').toMatch(/SOCK_RAW.*IPPROTO_IGMP/);

    expect(await lab.tryAgent('h', '--capture', 'pcap')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(
        /^hpmm: --capture pcap needs .*Cannot find module.*libpcap-dev.*--capture ring\n$/,
      ),
    });
  });

  // The lab's own tests run all of the demo, on this Node.js.
  if (IS_THOROUGH || way.node === NEWEST)
    test('runs the demo', async () => {
      const goal = IS_THOROUGH ? /7 of 7 faults were reported exactly/ : /found these trees/;
      const output = await printed(hpmm.spawn(hpmm.hpmm, 'demo'), goal);
      expect(output).toMatch(/nine agents, in namespaces/);
      expect(output).toMatch(goal);
    });
});
