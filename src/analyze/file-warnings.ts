/** Warnings about capture files themselves. */
import type { Observer } from '../detect/observer.ts';
import { Rules } from '../detect/rules.ts';
import { type FlowKey, flowOf, keyOf } from '../packet/flow.ts';
import type { Recording } from '../recording/recording.ts';
import { LINK_FIX, linkText } from '../recording/strangers.ts';
import { countText, flowText, namesText, packetsText } from '../report/sentences.ts';
import type { Advice, Incident } from '../report/incident.ts';
import type { Warning } from '../report/warning.ts';
import { overloadAdvice } from '../report/warnings.ts';
import { type Contents, contentsText } from './census.ts';
import { lackedBy, overlapMs, type Place, placeOf } from './place.ts';
import type { Player } from './player.ts';
import type { CaptureView } from './results.ts';

export function fileWarningsOf({ name, recording, contents, core, warnings }: Player): Warning[] {
  // A capture of a storm has been of use, also without multicast.
  const hasStorm = [...warnings.values()].some(({ unreachables }) => unreachables);
  return [...adviceOnFile(recording, contents, core.observer)]
    .filter(({ code }) => !hasStorm || code !== 'no-multicast')
    .map((advice) => warningFor(name, advice));
}

/** Says which captures of a flow could not be put under another, and why. */
export function lineageWarningsOf(
  players: readonly Player[],
  lineages: ReadonlyMap<FlowKey, Place[]>,
): Warning[] {
  const warnings = new Map<string, Warning>();
  for (const [key, places] of lineages) {
    const [first, ...others] = places.filter(({ parent }) => !parent);
    for (const root of others) {
      if (first && !warnings.has(root.name))
        warnings.set(root.name, warningFor(root.name, whyApart(key, root, first)));
    }
  }
  for (const { name, contents } of players.length > 1 ? players : []) {
    const isShared = [...lineages.values()].some(
      (places) => places.length > 1 && places.some((place) => place.name === name),
    );
    if (isShared || !contents.multicastUdp) continue;
    const text = 'It shares no flow with the other captures, so it was analysed alone.';
    warnings.set(
      name,
      warningFor(name, {
        code: 'no-shared-flow',
        text,
        check: 'Capture the same groups at each place.',
      }),
    );
  }
  return [...warnings.values()];
}

/** Says what a capture lacks that no incident accounts for. */
export function coverageWarningsOf(
  { name, flows }: CaptureView,
  incidents: readonly Incident[],
  lineages: ReadonlyMap<FlowKey, Place[]>,
  rules = new Rules(),
): Warning[] {
  let [missed, unlocated] = [0, 0];
  for (const flow of flows) {
    const place = placeOf(lineages, keyOf(flow), name);
    if (!place || place.dropped > 0) continue;
    missed += place.missed;
    // Loss that is below its threshold has been located all the same.
    if (place.parent && !rules.policyOf(flow).minLoss) unlocated += (flow.lost ?? 0) - place.missed;
  }
  for (const { affected, packets } of incidents)
    if (affected.includes(name)) unlocated -= packets.lost;

  const advice: Advice[] = [];
  if (missed > 0) {
    const text = `It lacks about ${packetsText(missed)} that a capture below it has. They are not counted as loss in the network.`;
    advice.push({
      code: 'capture-gaps',
      text,
      check: 'Check whether the capture dropped packets by itself, or lies on another branch.',
    });
  }
  if (unlocated > 0) {
    const text = `By their sequence numbers it lacks ${packetsText(unlocated)} from a time when the capture above it was not running.`;
    advice.push({
      code: 'unlocated-loss',
      text,
      check: 'Start the upper capture first, and stop it last.',
    });
  }
  return advice.map((each) => warningFor(name, each));
}

function whyApart(key: FlowKey, root: Place, first: Place): Advice {
  const flow = flowText(flowOf(key));
  if (overlapMs(root, first) === 0) {
    return {
      code: 'no-overlap',
      text: `It shares no packets of ${flow} with ${first.name}, so the two were not compared.`,
      check: 'Capture at the same time at each place. The clocks need not agree.',
    };
  }
  const [ours, theirs] = [lackedBy(root, first), lackedBy(first, root)].map(({ length }) =>
    countText(length),
  );
  return {
    code: 'no-upstream-capture',
    text: `Neither it nor ${first.name} lies above the other in ${flow}: it lacks at least ${ours ?? ''} packets that ${first.name} has, and has ${theirs ?? ''} that ${first.name} lacks.`,
    check:
      'Add a capture from nearer the source, and check that no capture dropped packets by itself.',
  };
}

export function* adviceOnFile(
  recording: Recording,
  contents: Contents,
  observer: Observer,
): Generator<Advice> {
  const { flaw, skipped, packets, format } = recording;
  if (flaw) {
    yield {
      code: flaw.isCutOff ? 'truncated-file' : 'damaged-file',
      text: `The file is ${flaw.isCutOff ? 'cut off' : 'damaged'}: ${flaw.reason}. It was analysed up to there: ${packetsText(packets)}.`,
      check: flaw.isCutOff
        ? 'Stop the capture before copying its file, and check that the disk was not full.'
        : 'Copy it again, in binary mode.',
    };
  }
  if (skipped.size > 0) {
    const links = [...skipped].map(([link, count]) => `${countText(count)} of ${linkText(link)}`);
    yield {
      code: 'unsupported-link',
      text: `Packets of an unsupported link type were left out: ${namesText(links)}.`,
      check: `To see them, ${LINK_FIX}.`,
    };
  }
  if (contents.cutShort) {
    const text = `The snap length cut into the headers of ${packetsText(contents.cutShort)}, which could not be counted.`;
    yield {
      code: 'short-snap',
      text,
      check: 'Capture at least 128 bytes of each packet, and whole packets of a transport stream.',
    };
  }
  if (format.droppedSomewhere > 0) yield overloadAdvice(format.droppedSomewhere);
  if (observer.watches().length > 0) return;
  yield {
    code: 'no-multicast',
    text: `The capture holds no multicast flow. It holds ${packets > 0 ? contentsText(contents) : 'no packets at all'}.`,
    check: contents.linkLocalUdp
      ? 'Add --link-local to count link-local groups as flows.'
      : 'Capture where a receiver has joined the group, or on a mirror port, and check the capture filter.',
  };
}

function warningFor(agent: string, advice: Advice): Warning {
  return { ...advice, agent, interface: null, since: null };
}
