/** Who surveys each router, and what is next to be asked of it. */
import type { RequestOf } from '../../hierarchy/messages.ts';
import { MAX_GATEWAY_PROBES, type SURVEY_REQUESTS } from '../../hierarchy/survey-messages.ts';
import { familyOf } from '../../packet/address.ts';
import type { Chart } from './chart.ts';
import type { Device } from './devices.ts';
import { type Candidate, nearestSurveyors } from './division.ts';
import type { Fieldbook } from './fieldbook.ts';

/** The most addresses that are probed for being one router's. */
const MOST_SUSPECTS = 64;

export interface Order {
  agent: string;
  request: RequestOf<(typeof SURVEY_REQUESTS)[number]>;
}

export interface Assignment extends Candidate {
  router: Device;
  /** Those that the agent may send mrinfo to. */
  targets: string[];
}

export interface Situation {
  chart: Chart;
  book: Fieldbook;
  /** The agents that can take orders, the longest-running first. */
  surveyors: ReadonlyMap<string, Device>;
}

export function assign({ chart, book, surveyors }: Situation): Assignment[] {
  const { devices, wiring } = chart;
  const nearest = nearestSurveyors([...surveyors], wiring);
  return devices.all.flatMap((router) => {
    // An agent that is up hears its own neighbours.
    const isRouter = router.agent
      ? !router.agent.isUp && wiring.of(router).length > 1
      : !router.isOnlySource;
    if (!isRouter) return [];
    const addresses = reachableAddressesOf(router, chart).filter((each) => familyOf(each) === 4);
    for (const candidate of nearest.get(router) ?? []) {
      const targets = addresses.filter((address) => !book.hasRefused(candidate.agent, address));
      if (targets.length > 0 || addresses.length === 0) return [{ ...candidate, router, targets }];
    }
    return [];
  });
}

/** With the time since which it has been due. A new surveyor asks at once. */
export function nextOrderFor(
  assignment: Assignment,
  { chart, book }: Situation,
  roundMs: number,
  nowMs: number,
): (Order & { dueMs: number }) | undefined {
  const { agent, distance, router, targets } = assignment;
  const last = [...router.addresses]
    .flatMap((address) => book.queries.get(address) ?? [])
    .sort((a, b) => b.atMs - a.atMs)[0];
  const dueMs = last?.agent === agent ? last.atMs + roundMs : 0;
  // The address that has answered, or else each in turn.
  const rank = (address: string): number => {
    const query = book.queries.get(address);
    return query?.isAnswered ? -query.atMs : (query?.atMs ?? 0);
  };
  const [target] = targets.toSorted((a, b) => rank(a) - rank(b));
  if (target !== undefined && dueMs <= nowMs)
    return { agent, request: { type: 'survey-mrinfo', router: target }, dueMs };

  if (distance > 1 || isListed(router)) return undefined;
  const addresses = suspectsOf(router, chart)
    .filter((address) => book.isProbeDue(agent, address, roundMs, nowMs))
    .slice(0, MAX_GATEWAY_PROBES);
  if (addresses.length === 0) return undefined;
  return { agent, request: { type: 'survey-gateways', addresses }, dueMs: nowMs };
}

/** Whether it has told all its addresses itself. */
function isListed({ agent, evidence }: Device): boolean {
  return agent !== undefined || evidence.has('mrinfo');
}

/** Its addresses on links. Any other may be down, or not its alone. */
function reachableAddressesOf(device: Device, { wiring }: Chart): string[] {
  const links = wiring.of(device).filter(({ ends }) => ends.size > 1);
  return [...new Set(links.flatMap(({ ends }) => ends.get(device)?.address ?? []))];
}

/** Its own addresses, and those of the routers that it may be the same as: on one of its links, one of the two has no known address. */
function suspectsOf(router: Device, chart: Chart): string[] {
  const suspects = new Set(reachableAddressesOf(router, chart));
  for (const { ends, silentHops } of chart.wiring.of(router)) {
    const isNameless = ends.get(router)?.address === null;
    for (const [other, { address }] of silentHops === 0 ? ends : []) {
      if (suspects.size >= MOST_SUSPECTS) break;
      if (isListed(other) || other.isOnlySource || (!isNameless && address !== null)) continue;
      for (const each of reachableAddressesOf(other, chart).slice(0, 1)) suspects.add(each);
    }
  }
  return [...suspects].slice(0, MOST_SUSPECTS);
}
