/** Lab tests run the build, as users do. */
import { expect, onTestFinished } from 'vitest';
import { Lab } from '../../dist/sim/lab/lab.js';
import { until } from '../../dist/sim/lab/until.js';
import { expectationFor } from '../../sim/faults.ts';
import { NINE_NODES } from '../../sim/topology.ts';
import { lineOf, linesOf } from '../protocol/story.ts';

export const PAIR = { src: ['h'] };

export async function openLab(topology = NINE_NODES, family = 4) {
  const lab = await Lab.open(topology, family);
  onTestFinished(() => lab.close());
  return lab;
}

/** A lab with its station and agents running. */
export async function staffedLab(topology = NINE_NODES, ...agentOptions) {
  const lab = await openLab(topology);
  const [station, agents] = await Promise.all([
    lab.startStation(),
    lab.startAgents(...agentOptions),
  ]);
  return Object.assign(lab, { station, agents });
}

/** What `look` finds, once it finds something. */
export async function eventually(what, look, timeoutMs = 30_000) {
  const found = await until(look, timeoutMs);
  if (!found) throw new Error(`gave up waiting for ${what}`);
  return found;
}

export const treesFormed = (lab, flows) =>
  eventually('the true trees', async () => (await lab.trueTrees()) >= flows);

export function incidentsOnce(lab, what, holds) {
  return eventually(what, async () => {
    const incidents = await lab.incidents();
    return (await holds(incidents)) && incidents;
  });
}

export const opened = (lab, count = 1) =>
  incidentsOnce(lab, `${count} incidents`, (all) => all.length >= count);

export const cleared = (lab) =>
  incidentsOnce(
    lab,
    'all to clear',
    (all) => all.length > 0 && all.every(({ state }) => state === 'cleared'),
  );

/** Injects faults until each has been reported, and expects the station to agree with the kernel. */
export async function expectLocated(lab, faults, { lastsUntil = () => true } = {}) {
  const before = linesOf(await lab.incidents());
  const injected = await Promise.all(faults.map((fault) => lab.network.inject(fault)));
  const startMs = performance.now();
  await opened(lab, before.length + faults.length);
  const reportedAfterMs = performance.now() - startMs;
  await incidentsOnce(lab, 'enough damage', lastsUntil);
  const counts = await Promise.all(injected.map((fault) => fault.mend()));
  const wanted = faults.map((fault, index) =>
    lineOf(expectationFor(fault, lab.plan), counts[index], 'cleared'),
  );
  expect(linesOf(await cleared(lab))).toEqual([...before, ...wanted].sort());
  return { reportedAfterMs, counts };
}

/** MPEG-2 video in RTP, some 200 packets a second, with its RTCP on the next port. */
export function startFfmpeg(lab, { format = 'rtp_mpegts', seconds = 600, hasRtcp = true } = {}) {
  const input = '-re -f lavfi -i testsrc=size=320x240:rate=25';
  const output = `-t ${seconds} -c:v mpeg2video -b:v 2M -minrate 2M -maxrate 2M -bufsize 200k -f ${format}`;
  const rtcp = hasRtcp ? '' : ' -rtp_muxer_options rtpflags=skip_rtcp';
  const url =
    format === 'mpegts'
      ? 'udp://239.1.1.1:5004?ttl=16&pkt_size=1316'
      : 'rtp://239.1.1.1:5004?ttl=16';
  return lab.network.spawn(
    'src',
    `ffmpeg -nostdin -loglevel error ${input} ${output}${rtcp} ${url}`.split(' '),
  );
}

/** Puts made-up frames on a node's interface. */
export function sendFrames(lab, node, name, frames) {
  const script = `import socket as s, sys
c = s.socket(s.AF_PACKET, s.SOCK_RAW); c.bind(('${name}', 0))
for line in sys.stdin: c.send(bytes.fromhex(line))`;
  return lab.network.run(
    node,
    ['python3', '-c', script],
    frames.map((frame) => frame.toString('hex')).join('\n'),
  );
}

/** A real receiver, whose kernel joins the group now and leaves it when the job is stopped. */
export function receiver(lab, node, group = '239.1.1.1') {
  const script = `const s = require('dgram').createSocket('udp4');
s.bind(() => { s.addMembership('${group}'); console.error('joined'); })`;
  return lab.network.spawn(node, [process.execPath, '-e', script]).logged(/joined/);
}
