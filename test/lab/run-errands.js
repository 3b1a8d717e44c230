/**
 * Runs batches of errands on a lab node, in turn, and prints what came of them. An errand is a knock,
 * an agent's trace, or with a method what `hpmm mtrace` would do, which saves starting it each time.
 */
import { readdirSync } from 'node:fs';
import { listInterfaces } from '../../dist/src/capture/interfaces.js';
import { diagnose } from '../../dist/src/probe/diagnosis.js';
import { knock } from '../../dist/src/probe/knock.js';
import { approachTo } from '../../dist/src/probe/route.js';
import { Tracer } from '../../dist/src/probe/tracer.js';

const warnings = [];
const log = { debug() {}, warn: (text) => warnings.push(text) };
const tracers = new Map();
const files = () => readdirSync('/proc/self/fd').length;
// With its first stream, Node.js opens a spare file for good.
process.stdout.write('');
const filesBefore = files();

function start({ agent, maySend, ...errand }) {
  if (errand.hosts) return knock(errand);
  if (errand.method) {
    const on = listInterfaces().find(({ name }) => name === errand.interface);
    const approach = approachTo(errand.source, on);
    return diagnose({ maxHops: errand.toHop, timeoutMs: 200, approach, ...errand });
  }
  if (!tracers.has(agent)) tracers.set(agent, new Tracer(log, maySend));
  return tracers.get(agent).trace(errand);
}

async function run(errand) {
  const startMs = performance.now();
  return { result: await start(errand), ms: performance.now() - startMs };
}

const done = [];
for (const batch of JSON.parse(process.argv[2]))
  done.push(...(await Promise.all([batch].flat().map(run))));
for (const tracer of tracers.values()) tracer.close();
const [results, ms] = [done.map(({ result }) => result), done.map(({ ms }) => ms)];
console.log(JSON.stringify({ results, ms, warnings, leaked: files() - filesBefore }));
