/** Two gates are read at their own moments, in virtual time, and the verdict is held against what was done. */
import { expect, test } from 'vitest';
import { Chance } from '../../sim/virtual/chance.ts';
import { shifted, SpellLog } from '../../src/station/domains/spells.ts';
import { verdictOn } from '../../src/station/domains/verdict.ts';
import { ownerText } from '../../src/station/domains/words.ts';

const FLOW = '198.18.1.1>239.1.1.1#5004';
const END_MS = 60_000;
const SEEDS = Number(process.env.RUNS ?? 6);

/** What a station logs of a tap that gets these packets, each of which is `[number, timeMs]`. */
function spellsOf(packets, chance, { blind = [0, 0], isUnwanted = false } = {}) {
  const log = new SpellLog();
  let seen = 0;
  for (let nowMs = chance.between(100, 1100); nowMs < END_MS; nowMs += chance.between(1000, 1100)) {
    while (packets[seen]?.[1] <= nowMs) seen++;
    if (nowMs > blind[0] && nowMs < blind[1]) continue;
    const [number, lastMs] = packets[seen - 1];
    const hits = { loss: number + 1 - seen, duplicates: 0, reordering: 0 };
    const isPaused = nowMs - lastMs > 1000;
    const epoch = Number(nowMs >= blind[1]);
    const reading = { flow: FLOW, isOutgoing: true, isNew: false, packets: seen };
    log.note([{ ...reading, epoch, hits, isPaused, isUnwanted: isUnwanted && isPaused }], nowMs);
  }
  return log.courseOf(FLOW).spells;
}

/** A fault is `[fromMs, toMs, percent]`. */
function owner(kind, { peer, border }, seed, { theirs: tap, ...given } = {}) {
  const chance = new Chance(seed);
  const through = (packets, [fromMs, toMs, percent] = []) =>
    packets.filter(([, ms]) => !(ms > fromMs && ms < toMs && chance.percent(percent)));
  const sent = Array.from({ length: END_MS / 10 }, (_, number) => [number, 10 * number]);
  const left = through(sent, peer);
  const faults = [peer, border].filter(Boolean);
  const margin = kind === 'loss' ? 2000 : 0;
  // Some incidents are judged while they go on.
  const toMs = Math.min(
    Math.max(...faults.map(([, ms]) => ms)) + margin,
    chance.between(32_000, 50_000),
  );
  const skewMs = chance.between(-900, 900);
  const flow = {
    ours: given.isAtGate === false ? [] : spellsOf(through(left, border), chance),
    theirs: spellsOf(left, chance, tap).map((spell) => shifted(spell, skewMs)),
    isBeside: given.isBeside ?? false,
  };
  const span = { fromMs: Math.min(...faults.map(([ms]) => ms)) - margin, toMs };
  const usual = { isWhole: true, isAtGate: true, isAdmitted: false };
  return ownerText({
    ...verdictOn({ kind, span, flows: [flow], ...usual, ...given }),
    peer: 'alpha',
  });
}

const lossy = (percent) => [20_000, 40_000, percent];
const DEAD = lossy(100);
const BLIND = { theirs: { blind: [10_000, 50_000] } };

test.for([
  ['loss that the peer already has', 'loss', { peer: lossy(10) }, {}, 'alpha'],
  ['heavy loss that it already has', 'loss', { peer: lossy(90) }, {}, 'alpha'],
  ['a burst that it already has', 'loss', { peer: [20_000, 20_050, 100] }, {}, 'alpha'],
  ['loss on the link', 'loss', { border: lossy(1) }, {}, 'border'],
  ['one packet on the link', 'loss', { border: [20_005, 20_015, 100] }, {}, 'border'],
  ['loss at both', 'loss', { peer: lossy(5), border: lossy(10) }, {}, 'border + alpha'],
  ['a blind peer', 'loss', { border: lossy(10) }, BLIND, 'border or alpha'],
  [
    'a blind peer with an incident',
    'loss',
    { peer: lossy(10) },
    { ...BLIND, isAdmitted: true },
    'alpha (border?)',
  ],
  ['no gate of ours', 'loss', { border: lossy(10) }, { isAtGate: false }, 'ours or border'],
  [
    'no gate of ours, and loss at the peer',
    'loss',
    { peer: lossy(10) },
    { isAtGate: false },
    'alpha (ours?, border?)',
  ],
  [
    'a peer that only listens on the link',
    'loss',
    { peer: lossy(10) },
    { isBeside: true },
    'border or alpha',
  ],
  [
    'flows that were not asked about',
    'loss',
    { border: lossy(10) },
    { isWhole: false },
    'border (alpha?)',
  ],
  ['silence at the peer', 'source-silent', { peer: DEAD }, {}, 'alpha'],
  ['a dead link', 'source-silent', { border: DEAD }, {}, 'border'],
  [
    'a dead link, whose joins then expire',
    'source-silent',
    { border: DEAD, peer: [28_000, 40_000, 100] },
    {},
    'border (alpha?)',
  ],
  [
    'a leave that the peer has obeyed',
    'source-silent',
    { peer: DEAD },
    { theirs: { isUnwanted: true } },
    'ours or border or alpha',
  ],
])('%s', ([, kind, faults, given, wanted]) => {
  const verdicts = Array.from({ length: SEEDS }, (_, seed) => owner(kind, faults, seed, given));
  expect([...new Set(verdicts)]).toEqual([wanted]);
});
