/** What Jazzer.js calls: one target, held to its limits. Both are of CPU time, so a busy machine changes no result. */
import { writeFileSync } from 'node:fs';

const MAX_INPUT_SECONDS = 5;

const { FUZZ_TARGET, FUZZ_SECONDS = 'Infinity', FUZZ_TALLY } = process.env;
const target = await import(`./targets/${FUZZ_TARGET}.js`);
const tally = { executions: 0, cpuSeconds: 0, slowestSeconds: 0, peakMegabytes: 0 };
let firstSeconds;

export async function fuzz(input) {
  const startSeconds = cpuSeconds();
  firstSeconds ??= startSeconds;
  await target.fuzz(input);
  const seconds = cpuSeconds() - startSeconds;
  if (seconds > MAX_INPUT_SECONDS) throw new Error(`the input took ${seconds.toFixed(1)} s`);
  tally.executions++;
  tally.cpuSeconds = startSeconds + seconds - firstSeconds;
  tally.slowestSeconds = Math.max(tally.slowestSeconds, seconds);
  if (tally.cpuSeconds >= Number(FUZZ_SECONDS)) finish();
}

function cpuSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** libFuzzer's own limit is of wall time, and it takes this signal as the order to stop. */
function finish() {
  tally.peakMegabytes = process.resourceUsage().maxRSS / 1024;
  writeFileSync(FUZZ_TALLY, JSON.stringify(tally));
  process.kill(process.pid, 'SIGINT');
}
