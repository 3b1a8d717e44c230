/** What Jazzer.js calls: one target, held to its limits. Both are of CPU time, so a busy machine changes no result. */
import { writeFileSync } from 'node:fs';

const MAX_INPUT_SECONDS = 5;

const { FUZZ_TARGET, FUZZ_SECONDS = 'Infinity', FUZZ_TALLY } = process.env;
const target = await import(`./targets/${FUZZ_TARGET}.js`);
const tally = { executions: 0, cpuSeconds: 0, wallSeconds: 0, slowestSeconds: 0 };
let first;

export async function fuzz(input) {
  const start = now();
  first ??= start;
  await target.fuzz(input);
  const end = now();
  const seconds = end.cpu - start.cpu;
  if (seconds > MAX_INPUT_SECONDS) throw new Error(`the input took ${seconds.toFixed(1)} s`);
  tally.executions++;
  tally.cpuSeconds = end.cpu - first.cpu;
  tally.wallSeconds = end.wall - first.wall;
  tally.slowestSeconds = Math.max(tally.slowestSeconds, seconds);
  // libFuzzer's own limit is of wall time, and it takes this signal as the order to stop.
  if (tally.cpuSeconds >= Number(FUZZ_SECONDS)) process.kill(process.pid, 'SIGINT');
}

function now() {
  const { user, system } = process.cpuUsage();
  return { cpu: (user + system) / 1e6, wall: process.uptime() };
}

process.on('exit', () => {
  const peakMegabytes = process.resourceUsage().maxRSS / 1024;
  if (FUZZ_TALLY) writeFileSync(FUZZ_TALLY, JSON.stringify({ ...tally, peakMegabytes }));
});
