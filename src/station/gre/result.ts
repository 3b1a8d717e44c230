/** From what the agents noted to the loss each way, or to why that is unknown. */
import { FATE, type GreOrder, type GreProgress } from '../../hierarchy/gre-messages.ts';
import { answerLagOf } from '../../hierarchy/gre-plan.ts';
import {
  countsOf,
  oneWayLoss,
  type Outcome,
  outlastsLag,
  roundTripLoss,
} from '../../infer/counts/one-way.ts';
import { type Interval, isKnown } from '../../infer/estimate.ts';
import { countText } from '../../report/sentences.ts';
import type { GreFigure, GreReason, GreResult } from './view.ts';

export type Notes = GreProgress & { agent: string };

type Ways = Pick<GreResult, 'toRouter' | 'fromRouter'>;

export function resultOf(order: GreOrder, prober: Notes, witness: Notes | undefined): GreResult {
  const [bearer, bit] =
    order.method === 'reflected' ? [prober, FATE.answered] : [witness, FATE.heard];
  const outcomes = Array.from({ length: prober.sent }, (_, index): Outcome => {
    const has = (notes: Notes | undefined, fate: number): boolean =>
      ((notes?.fates?.[prober.uncounted + index] ?? 0) & fate) !== 0;
    return { isReturned: has(prober, FATE.heard), isWitnessed: has(bearer, bit) };
  });
  const { sent, returned, answered, both } = countsOf(outcomes);
  const blindness = returned === 0 ? 'dark' : prober.overrun > 0 ? 'overrun' : undefined;
  return {
    sent,
    returned,
    witnessed: witness ? answered : null,
    both: witness ? both : null,
    ...(blindness ? bothWays(blindness) : waysOf(order, outcomes, witness !== undefined)),
    roundTrip: figureOf(blindness ?? roundTripLoss(outcomes)),
    notes: [
      ...[prober, witness].flatMap((notes) => (notes ? troublesOf(notes, order.router) : [])),
      ...gapsOf(order, prober, witness),
    ],
  };
}

function waysOf(order: GreOrder, outcomes: readonly Outcome[], hasWitness: boolean): Ways {
  const { sent, returned, answered } = countsOf(outcomes);
  // What has all come back was lost on neither way.
  if (returned === sent) return bothWays(roundTripLoss(outcomes));
  if (!hasWitness) return bothWays('no-witness');
  if (answered === 0) return bothWays('witness-dark');
  if (order.method === 'reflected' && outlastsLag(outcomes, answerLagOf(order)))
    return bothWays('bursty');
  const loss = oneWayLoss(outcomes);
  return isKnown(loss)
    ? { toRouter: figureOf(loss.out), fromRouter: figureOf(loss.back) }
    : bothWays('too-few-packets');
}

function bothWays(estimate: Interval | GreReason): Ways {
  return { toRouter: figureOf(estimate), fromRouter: figureOf(estimate) };
}

function figureOf(estimate: Interval | GreReason): GreFigure {
  if (typeof estimate === 'string') return { loss: null, interval: null, unknown: estimate };
  const rounded = (share: number): number => Number(share.toFixed(6));
  const { value, low, high } = estimate;
  return { loss: rounded(value), interval: [rounded(low), rounded(high)], unknown: null };
}

function troublesOf({ agent, local, errors, unsent }: Notes, router: string): string[] {
  const told = errors.map(({ key, from, type }) => {
    const isFilter = type === 'prohibited' || (type === 'refused' && from !== router);
    const fact = isFilter ? 'filters the' : type === 'refused' ? 'has no' : 'cannot route the';
    return `By its ICMP, ${from} ${fact} tunnel from ${local} with key ${key}.`;
  });
  if (!unsent) return told;
  const packets = countText(unsent.packets);
  return [
    ...told,
    `The host of ${agent} would not send ${packets} packets (${unsent.code}), which count as lost on their way; check its firewall and its route.`,
  ];
}

/** Where the probes stop, as far as that shows. */
function gapsOf(order: GreOrder, prober: Notes, witness: Notes | undefined): string[] {
  const check = (tunnels: string): string =>
    `Check PIM and IGMPv3 on ${tunnels}, and that GRE passes both ways.`;
  if (!prober.hasHeard)
    return witness?.hasHeard
      ? [`Probes reach the router, since ${witness.agent} hears them. ${check('the back tunnel')}`]
      : [`Nothing shows that probes reach the router. ${check('all tunnels')}`];
  const gaps = [];
  if (witness && !witness.hasHeard)
    gaps.push(`${witness.agent} has heard no probe. ${check('the witness tunnel')}`);
  else if (witness && order.method === 'reflected' && !prober.isAnswered)
    gaps.push(`No answer of ${witness.agent} has come. ${check('the witness tunnel')}`);
  if (prober.sent < order.count)
    gaps.push(
      `${prober.agent} fell behind, and sent only ${countText(prober.sent)} probes; lower --rate.`,
    );
  return gaps;
}
