import { faultText, judge, type Verdict } from '../../sim/campaign/judge.ts';
import { type History, play } from '../../sim/campaign/play.ts';
import { type Scenario, scenarioOf, type Span } from '../../sim/campaign/scenario.ts';
import { type Excuse, EXCUSES } from '../../sim/campaign/truth.ts';
import { addressOf, childrenOf, type Node, Plan } from '../../sim/topology.ts';
import { hostOf } from '../packet/address.ts';
import type { Incident } from '../report/incident.ts';
import { damageText } from '../report/sentences.ts';
import { show } from './output.ts';
import type { Settings } from './settings.ts';

type Event = [atMs: number, text: string];

/** Plays one seed of the campaign, and tells all of it. */
export function replay(settings: Settings, seed: number): number {
  const scenario = scenarioOf(seed);
  const history = play(scenario);
  const verdict = judge(scenario, history);
  const { flows, controlLossPercent, wallSkewMs, endMs } = scenario;
  const sections = {
    [`Seed ${seed}`]: [
      `${seconds(endMs)} s, ${controlLossPercent}% control loss, wall clocks off by up to ${seconds(wallSkewMs)} s`,
      ...flows.map((flow) => `${flow.group}: ${flow.payload}, ${flow.packetsPerSecond} packets/s`),
    ],
    'Network (* runs an agent; the hop is the upper end of its link)': treeLines(
      new Plan(scenario.topology).source,
      scenario,
    ),
    Timeline: [...doings(scenario, history), ...moves(history), ...arrivals(history)]
      .sort(([a], [b]) => a - b)
      .map(([atMs, text]) => `${seconds(atMs).padStart(5)}  ${text}`),
    'Incidents at the station, in true time': history.incidents
      .toReversed()
      .flatMap((incident) => incidentLines(incident, history)),
    Faults: faultLines(history, verdict),
    Verdict:
      verdict.failures.length > 0
        ? verdict.failures.map(({ code, text }) => `${code}: ${text}`)
        : ['passed'],
  };
  show(settings, { scenario, history, verdict }, () =>
    Object.entries(sections)
      .map(([title, lines]) => [title, ...(lines.length > 0 ? lines : ['none'])].join('\n  '))
      .join('\n\n'),
  );
  return verdict.failures.length > 0 ? 1 : 0;
}

function treeLines(node: Node, scenario: Scenario, indent = ''): string[] {
  const { name, uplink } = node;
  const upper = uplink?.link.upper;
  const facts = [
    `${indent}${name}${name in scenario.agents ? '*' : ''}`.padEnd(28),
    addressOf(node).padEnd(12),
    upper ? `hop ${hostOf(upper.address).padEnd(12)} ${upper.node.name} ${upper.name}` : '',
    upper && upper.link.lower.length > 1 ? 'LAN' : '',
    scenario.mute.includes(name) ? 'answers no trace' : '',
  ];
  return [
    facts.filter(Boolean).join('  '),
    ...childrenOf(node).flatMap((child) => treeLines(child, scenario, `${indent}| `)),
  ];
}

function doings({ agents }: Scenario, { faults, loops }: History): Event[] {
  const ends = ({ fromMs, toMs }: Span, start: string, end: string): Event[] => [
    [fromMs, start],
    [toMs, end],
  ];
  return [
    ...faults.flatMap((fault) =>
      ends(fault, `FAULT   ${faultText(fault)}`, `MENDED  ${faultText(fault)}`),
    ),
    ...Object.entries(agents).flatMap(([name, runs]) =>
      runs.flatMap((run) => ends(run, `START   ${name}`, `KILL    ${name}`)),
    ),
    ...loops.flatMap((loop) =>
      ends(
        loop,
        `loop    ${loop.agents.join(', ')} in ${loop.flow}`,
        `loop    last seen in ${loop.flow}`,
      ),
    ),
  ].filter(([atMs]) => atMs > 0 && atMs < Infinity);
}

/** One line for all the flows in which an agent makes the same move. */
function moves(history: History): Event[] {
  const lines = new Map<string, Event>();
  for (const { atMs, agent, group, parent, evidence } of history.moves) {
    const text = `parent  of ${agent} is ${parent ?? 'none'} (${evidence}) in`;
    const key = `${atMs} ${text}`;
    lines.set(key, [atMs, `${lines.get(key)?.[1] ?? text} ${group}`]);
  }
  return [...lines.values()];
}

/** Leaves out the reports that change only counts. */
function arrivals(history: History): Event[] {
  const last = new Map<string, string>();
  return history.arrivals.flatMap(({ atMs, report: { incident, mergedInto } }): Event[] => {
    const state = mergedInto === null ? incident.state : `merged into ${shortId(mergedInto)}`;
    const text = `report  ${headline(incident)}: ${state}`;
    const isNews = last.get(incident.id) !== text;
    last.set(incident.id, text);
    return isNews ? [[atMs, text]] : [];
  });
}

function incidentLines(incident: Incident, { wallStartMs }: History): string[] {
  const { start, end, reportedBy, affected, flows, cause } = incident;
  const timeOf = (time: string): string =>
    seconds(Date.parse(time) - (wallStartMs[reportedBy] ?? NaN));
  const span = `from ${timeOf(start)} ${end === null ? 'and still open' : `to ${timeOf(end)}`}`;
  const groups = flows.map(({ group }) => group).join(' ');
  return [
    headline(incident),
    `       ${span}; ${damageText(incident)}; flows ${groups}; affects ${affected.join(' ')}${cause ? `; ${cause.code}` : ''}`,
  ];
}

function faultLines({ faults }: History, verdict: Verdict): string[] {
  return faults.map((fault, index) => {
    const { fate = 'missed', incidents = [] } = verdict.faults[index] ?? {};
    const outcome = fate in EXCUSES ? `left out, ${EXCUSES[fate as Excuse]}` : fate;
    const covering = incidents.length > 0 ? `, covered by ${incidents.map(shortId).join(' ')}` : '';
    const span = `from ${seconds(fault.fromMs)} to ${seconds(fault.toMs)}`;
    return `${faultText(fault)}, ${span}, hit ${fault.hits} (${fault.numberedHits} rtp): ${outcome}${covering}`;
  });
}

/** With the location in full. */
function headline({ id, kind, location, reportedBy }: Incident): string {
  const { type, upstream, downstream, hops, interface: via } = location;
  const place = `${type} ${upstream ?? 'null'}${via ? ` ${via}` : ''} → ${downstream.join(' ')}`;
  return `${shortId(id)} ${kind} at ${place}${hops.length > 0 ? `, hops ${hops.join(' ')}` : ''}, by ${reportedBy}`;
}

function shortId(id: string): string {
  return id.slice(0, 6);
}

function seconds(ms: number): string {
  return (ms / 1000).toFixed(1);
}
