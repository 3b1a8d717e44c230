/** A station and two agents around a make-believe router, in virtual time and with no socket. */
import { onTestFinished, vi } from 'vitest';
import { Chance } from '../../sim/virtual/chance.ts';
import { GRE_DEFAULTS } from '../../src/hierarchy/gre-limits.ts';
import { replySchemas, requestSchema } from '../../src/hierarchy/messages.ts';
import { parseIgmp } from '../../src/packet/membership.ts';
import { PROBING_KEYS } from '../../src/packet/tunnels.ts';
import { GreProbings } from '../../src/probe/gre/probings.ts';
import { Permits } from '../../src/probe/tests/permits.ts';
import { GreRuns } from '../../src/station/gre/runs.ts';

export const ROUTER = '192.0.2.1';
export const WISH = { ...GRE_DEFAULTS, from: 'a', witness: 'b', router: ROUTER, force: false };
const LIMITS = { rate: 1000, durationMs: 600_000, atOnce: 4, groups: [] };
const TUNNELS = Object.fromEntries(Object.entries(PROBING_KEYS).map(([name, key]) => [key, name]));
/** It takes the router this long to act on a join. */
const JOIN_MS = 700;

/**
 * `loses` has a percentage, or a function of the time, for the ways `out`, `back`, `toWitness` and
 * `fromWitness`. `limits` has an agent's own, or null if it allows no tests.
 */
export function network({ loses = {}, limits = {}, flows = [], copies = 1, overrun = 0 } = {}) {
  vi.useFakeTimers({ now: 0, toFake: ['setTimeout', 'setInterval', 'clearInterval', 'Date'] });
  onTestFinished(() => vi.useRealTimers());
  const chance = new Chance(1);
  const wires = new Set();
  /** Since when each tunnel has had a member. */
  const members = new Map();
  const tolls = {};
  const passes = (way, isProbe) => {
    const loss = loses[way] ?? 0;
    const isLost = typeof loss === 'function' ? loss(Date.now()) : chance.percent(loss);
    const toll = (tolls[way] ??= { offered: 0, dropped: 0 });
    toll.offered += Number(isProbe);
    toll.dropped += Number(isProbe && isLost);
    return !isLost;
  };
  const route = (way, gre) => {
    const [key, isProbe] = [gre.readUInt32BE(4), gre[8 + 9] === 17];
    if (!passes(way, isProbe)) return;
    if (!isProbe) {
      const [{ wish }] = parseIgmp(gre.subarray(8 + 24)).records;
      if (wish === 'block') members.delete(key);
      else if (!members.has(key)) members.set(key, Date.now());
      return;
    }
    for (const [outlet, sinceMs] of members) {
      if (outlet === key || Date.now() < sinceMs + JOIN_MS) continue;
      if (!passes(TUNNELS[outlet] === 'back' ? 'back' : 'toWitness', true)) continue;
      const bytes = Buffer.from(gre);
      bytes.writeUInt32BE(outlet, 4);
      for (const wire of wires)
        if (wire.key === outlet)
          wire.inbox.push(...Array(copies).fill({ type: 'datagram', from: ROUTER, bytes }));
    }
  };
  const agentOn = (name, way, local) => {
    const own = limits[name] === null ? undefined : { ...LIMITS, ...limits[name] };
    return new GreProbings(new Permits(own, () => false), Date, { info: () => {} }, (_, key) => {
      const wire = {
        ...{ key, local, overrun, inbox: [] },
        send: (gre) => route(way, gre),
        take: () => wire.inbox.splice(0),
        close: () => wires.delete(wire),
      };
      wires.add(wire);
      return wire;
    });
  };
  const agents = {
    a: agentOn('a', 'out', '198.51.100.1'),
    b: agentOn('b', 'fromWitness', '203.0.113.1'),
  };
  const unreachable = new Set();
  const runs = new GreRuns({
    clock: Date,
    wallClock: Date,
    directory: {
      contactOf: (name) => agents[name],
      flows: (_, isWanted) => flows.filter((f) => isWanted(`${f.source}>${f.group}#${f.port}`)),
    },
    ask: async (name, request) => {
      if (unreachable.has(name)) throw new Error('no answer');
      return replySchemas[request.type].parse(agents[name].answer(requestSchema.parse(request)));
    },
  });
  let lastId = 0;
  const begin = (wish) => runs.begin(String(++lastId), { ...WISH, ...wish });
  const probe = async (wish) => {
    const view = await begin(wish);
    while (runs.find(view.id).isRunning) await vi.advanceTimersByTimeAsync(1000);
    return view;
  };
  return { runs, begin, probe, agents, wires, members, tolls, unreachable };
}
