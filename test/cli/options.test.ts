import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { expect, test } from 'vitest';
import { NetworkKey } from '../../src/overlay/network-key.ts';
import { pcap } from '../made/files.ts';
import { stream } from '../made/traffic.ts';
import { scratchFile, scratchFolder } from '../scratch.ts';
import { expectRefusal, hpmm, MAIN } from './hpmm.ts';

const AGENT = 'agent -i lo --station 127.0.0.1 --data unused';
const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');

test.each([
  ['', 2, /a command is required/],
  ['incidnets', 2, /Did you mean incidents/],
  ['trees --colour', 2, /Unknown argument: colour/],
  [AGENT, 2, /--key-file is required; .*hpmm keygen/],
  [`${AGENT} --key-file none.key`, 1, /none.key does not exist; .*hpmm keygen/],
  [`${AGENT} --join 10.0.0.1`, 2, /--join is "10.0.0.1"; give a multicast GROUP/],
  [`${AGENT} --capture dpdk`, 2, /one of: ring, pcap/],
  [`${AGENT} --name a/b`, 2, /--name is "a\/b"/],
  [`${AGENT} --workers 0`, 2, /--workers is "0"; give a number from 1 to 64/],
  [`${AGENT} --workers 2 --capture pcap`, 2, /--workers needs the packet ring/],
  [`${AGENT} --send-xr 10.0.0.0/8`, 2, /--send-xr is "10.0.0.0\/8"; give a multicast address/],
  [`${AGENT} --send-xr 239.1.1.1 --capture pcap`, 2, /--send-xr needs the packet ring/],
  [`${AGENT} --agentx localhost:705`, 2, /--agentx is .*; give a socket's path .* tcp:/],
  [`${AGENT} --ledger-memory 1GB`, 2, /--ledger-memory is "1GB"; give a number/],
  ['analyze', 2, /analyze needs <file..>/],
  ['forget a b', 2, /Unknown argument: b/],
  ['trees --url', 2, /following: url/],
  ['station --http 127.0.0.1:99999', 2, /--http is .*; give HOST:PORT/],
  ['replay .', 1, /not an agent's data folder/],
])('"hpmm %s" gives one line with the fix', (line, status, pattern) => {
  expectRefusal(hpmm(line.split(' ').filter(Boolean), { cwd: scratchFolder() }), status, pattern);
});

test('a station that is not there is named', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  expectRefusal(hpmm(['agents', '--url', `127.0.0.1:${port}`]), 1, /no station answers .*--url/);
});

test('a key is read however an editor saved it, and anything else is refused', async () => {
  const key = hpmm(['keygen']).stdout;
  const secretIn = async (content) =>
    (await NetworkKey.read(scratchFile('key', content))).for('hello');
  for (const saved of [`\ufeff${key}`, ` ${key.trim().toUpperCase()}\r\n\r\n`, utf16(key)]) {
    expect(await secretIn(saved)).toEqual(await secretIn(key));
  }
  await expect(secretIn(key.slice(1))).rejects.toThrow(/does not hold a network key/);
});

test('a flag beats a variable, which beats the file', () => {
  const config = scratchFile('hpmm.yaml', utf16('# Options\r\nlimit: from-file\r\n'));
  const env = { HPMM_LIMIT: 'from-variable' };
  expectRefusal(hpmm(['incidents', '--config', config]), 2, /limit in .* line 2 is "from-file"/);
  expectRefusal(
    hpmm(['incidents', '--config', config], { env }),
    2,
    /HPMM_LIMIT is "from-variable"/,
  );
  expectRefusal(hpmm(['incidents', '--limit', 'from-flag'], { env }), 2, /--limit is "from-flag"/);
});

test('an unknown setting is named with its line', () => {
  const config = scratchFile('hpmm.yaml', 'json: true\nstaton: x\n');
  expectRefusal(hpmm(['keygen', '--config', config]), 2, /staton in .* line 2 is not an option/);
});

test('what a user typed cannot steer the terminal', () => {
  expectRefusal(hpmm(['replay', 'a\u001b[2J\nb']), 1, /a\\u\{1b\}\[2J\\u\{a\}b/);
});

test.each([['--help'], ['help'], ['agent', '-h']])(
  '%s lists options within 100 columns',
  (...args) => {
    const { status, stdout } = hpmm(args);
    expect([status, stdout.split('\n').filter((line) => line.length > 100)]).toEqual([0, []]);
    expect(stdout).toMatch(
      args[0] === 'agent' ? /--workers VALUE .*default: 1/ : /hpmm analyze <file/,
    );
  },
);

test('help and analysis load neither libp2p nor Level, and help loads no core', () => {
  const spy = scratchFile(
    'spy.cjs',
    "process.on('exit', () => console.error(Object.keys(require.cache).join('\\n')))",
  );
  const loadedBy = (...args) => {
    const files = hpmm(args, { env: { NODE_OPTIONS: `--require ${spy}` } }).stderr.split('\n');
    expect(files).toContain(MAIN);
    const code = files.filter((file) => file.startsWith('/')).map((file) => readFileSync(file));
    return ['libp2p', 'classic-level', 'AgentCore'].filter((part) =>
      code.some((each) => each.includes(part)),
    );
  };
  const capture = scratchFile('one.pcap', pcap(stream({ seconds: 1 })));
  expect(loadedBy('--help')).toEqual([]);
  expect(loadedBy('analyze', capture)).toEqual(['AgentCore']);
  expect(loadedBy('agent')).toContain('libp2p');
});
