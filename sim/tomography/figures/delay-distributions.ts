/** Lo Presti, Duffield, Horowitz and Towsley (2002), section V-B. */
import { onOneClock } from '../../../src/infer/delay/clocks.ts';
import { latenessBySource } from '../../../src/infer/delay/lateness.ts';
import { mean, present, quantile } from '../../../src/infer/delay/series.ts';
import { fitOf } from '../../../src/infer/delay/shape.ts';
import { Tree } from '../../../src/infer/tree.ts';
import { Chance } from '../../virtual/chance.ts';
import { geometric, type Link, lossy, paced, recorded, send } from '../delays.ts';
import type { Figure } from '../figure.ts';

const PAPER = 'Lo Presti, Duffield, Horowitz and Towsley, 2002';
const percent = (gap: number): string => `${(100 * gap).toFixed(2)}%`;
const tree = Tree.of([[0, 1], [2, [3, 4, 5]], 6]);

type Delays = (chance: Chance, meanMs: number) => Link;

/** Three packets in four find no queue, and the others wait any time up to its depth. No law fits that. */
function evenlyQueued(chance: Chance, meanMs: number): Link {
  return () => (chance.below(4) > 0 ? 0 : Math.round(chance.between(0, 8 * meanMs)));
}

/** For each link, the largest gap between the inferred distribution and that of its real delays. */
export function gaps(seed: number, packets: number, delays: Delays = geometric): number[] {
  const chance = new Chance(seed);
  const passage = send(tree, paced(packets, 16), (link) => {
    const meanMs = tree.isReceiver(link) ? chance.between(1, 2) : chance.between(0.2, 0.5);
    return lossy(chance, chance.between(0.01, 0.11), delays(chance, meanMs));
  });
  const { arrived, sent = passage.sentMs } = onOneClock(recorded(chance, passage, true));
  const latenessAt = latenessBySource(tree, arrived, sent);
  return passage.suffered.map((suffered, link) => {
    const real = present(suffered);
    const shares = fitOf(latenessAt(link), 1, { bins: 41, packets: 1 })?.whole ?? [NaN];
    let sum = 0;
    const gap = (share: number, bin: number): number =>
      Math.abs((sum += share) - real.filter((delay) => delay <= bin).length / real.length);
    return Math.max(...Array.from(shares, gap));
  });
}

function overLinks(runs: number, packets: number, delays?: Delays): ReturnType<Figure['measure']> {
  const all = Float64Array.from(
    Array.from({ length: runs }, (_, seed) => gaps(seed, packets, delays)).flat(),
  );
  return {
    ours: `mean ${percent(mean(all))}, median ${percent(quantile(all, 0.5))}`,
    holds: mean(all) < 0.01,
  };
}

/** The paper only draws its tree, so this one has its kinds of link, and maybe not its shape. */
function figure(packets: number): Figure {
  return {
    paper: PAPER,
    setting: `Largest gap between inferred and real CDF; 11 links with geometric delay and 1 to 11% loss, 100 runs of ${packets.toLocaleString('en')} packets`,
    published: 'mean under 1% beyond 3,000 packets',
    measure: () => overLinks(100, packets),
  };
}

const LAWLESS: Figure = {
  paper: PAPER,
  setting: 'The same with evenly spread queueing times, 40 runs of 3,000 packets',
  published: 'None',
  measure: () => ({ ...overLinks(40, 3000, evenlyQueued), holds: true }),
};

const BY_LINK: Figure = {
  paper: PAPER,
  setting:
    'Geometric delay, 100 runs of 10,000 packets: the range on the best link, and on the worst',
  published: '0.18% to 0.8%, and 0.3% to 4%',
  measure() {
    const runs = Array.from({ length: 100 }, (_, seed) => gaps(seed, 10_000));
    const [best, ...others] = tree
      .nodes()
      .map((link) => Float64Array.from(runs, (run) => run[link] ?? NaN))
      .sort((a, b) => quantile(a, 1) - quantile(b, 1));
    const ends = [best, others.at(-1)].map((own = new Float64Array()) =>
      [0, 1].map((end) => quantile(own, end)),
    );
    return {
      ours: ends.map((range) => range.map(percent).join(' to ')).join(', and '),
      holds: (ends[0]?.[1] ?? 1) <= 0.008 && (ends[1]?.[1] ?? 1) <= 0.04,
    };
  },
};

export const FIGURES: Figure[] = [figure(3000), figure(4000), LAWLESS, BY_LINK];
