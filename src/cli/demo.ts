import { setTimeout as sleep } from 'node:timers/promises';
import { Demo, type Trial } from '../../sim/demo.ts';
import { labStage } from '../../sim/stage/lab-stage.ts';
import { LONGEST_DEMO_MS, type Stage } from '../../sim/stage/stage.ts';
import { NINE_NODES } from '../../sim/topology.ts';
import { countText, damageText, namesText, placeText } from '../report/sentences.ts';
import { messageOf } from '../system/problem.ts';
import { printable } from '../system/text.ts';
import { durationText } from '../system/units.ts';
import { show } from './output.ts';
import type { Venue } from './serve.ts';
import type { Settings } from './settings.ts';
import { drawTrees } from './tree-drawing.ts';

type Say = (text: string) => void;

export async function run(settings: Settings): Promise<number> {
  const narration = settings.flag('json') ? process.stderr : process.stdout;
  const say: Say = (text) => void narration.write(`${text}\n\n`);
  const venue = settings.flag('serve')
    ? await (await import('./serve.ts')).Venue.of(settings)
    : undefined;
  const demo = new Demo(await openStage(settings.flag('simulate'), say));
  try {
    const trees = await demo.start();
    const url = venue && (await openDashboard(demo, venue));
    say(`The agents found these trees by themselves:\n\n${drawTrees(trees)}`);
    if (url) say(`Watch at ${url} or break a link there yourself.`);
    const status = await tour(demo, settings, say);
    if (!url) return status;
    await demo.endTour();
    say(`The dashboard stays at ${url} until Ctrl-C, or for two hours.`);
    await sleep(LONGEST_DEMO_MS - performance.now());
    return status;
  } finally {
    await demo.stage.close();
  }
}

async function openStage(isSimulated: boolean, say: Say): Promise<Stage> {
  if (!isSimulated) {
    try {
      const stage = await labStage(NINE_NODES);
      say(
        'Starting a station and nine agents, in namespaces with no link to this machine’s network.',
      );
      return stage;
    } catch (error) {
      say(`There can be no lab of namespaces here: ${printable(messageOf(error))}.`);
    }
  }
  say(
    'The demo runs on the simulator: the agents and the station are real, and the network is not.',
  );
  return (await import('../../sim/stage/virtual-stage.ts')).virtualStage(NINE_NODES);
}

async function openDashboard(demo: Demo, venue: Venue): Promise<string> {
  const { createFront } = await import('../../sim/stage/front.ts');
  return venue.open(await createFront(demo, venue.security));
}

async function tour(demo: Demo, settings: Settings, say: Say): Promise<number> {
  const { isSimulated: simulated } = demo.stage;
  const trials: Trial[] = [];
  const isWhole = await demo.tour((trial) => {
    trials.push(trial);
    say(trialText(trial, simulated ? 'simulator' : 'kernel'));
  });
  const agreed = trials.filter(({ agrees }) => agrees).length;
  const agrees = agreed === trials.length;
  show(settings, { trials, agrees, simulated }, () =>
    isWhole
      ? `${agreed} of ${trials.length} faults were reported exactly.`
      : 'The network is yours now.',
  );
  return agrees ? 0 : 1;
}

function trialText(
  { fault, kernelCount, incidents, reportedAfterMs, agrees }: Trial,
  counter: string,
): string {
  const counted = kernelCount === null ? '' : `; the ${counter} counted ${countText(kernelCount)}`;
  const reports = incidents.map((incident) => {
    const { kind, location, affected, affectedCount } = incident;
    const hit = namesText(affected, affectedCount);
    return `${kind} at ${placeText(location)}; ${damageText(incident)}; affects ${hit}`;
  });
  const after = reportedAfterMs === null ? '' : `, reported after ${durationText(reportedAfterMs)}`;
  return [
    `injected  ${fault}${counted}`,
    ...(reports.length > 0 ? reports : ['nothing']).map((report) => `reported  ${report}`),
    `          ${agrees ? '✓ agrees' : '✗ DISAGREES'}${after}`,
  ].join('\n');
}
