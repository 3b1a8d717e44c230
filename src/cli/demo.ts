import { Demo, type Trial } from '../../sim/demo.ts';
import { countText, damageText, namesText, placeText } from '../report/sentences.ts';
import { show } from './output.ts';
import type { Settings } from './settings.ts';
import { drawTrees } from './tree-drawing.ts';
import { durationText } from './units.ts';

export async function run(settings: Settings): Promise<number> {
  const narration = settings.flag('json') ? process.stderr : process.stdout;
  const say = (text: string): boolean => narration.write(`${text}\n\n`);
  const trials: Trial[] = [];
  const demo = await Demo.open();
  try {
    say(
      'Starting a station and nine agents, in namespaces with no link to this machine’s network.',
    );
    say(`The agents found these trees by themselves:\n\n${drawTrees(await demo.start())}`);
    for await (const trial of demo.trials()) {
      trials.push(trial);
      say(trialText(trial));
    }
  } finally {
    await demo.close();
  }
  const agreed = trials.filter(({ agrees }) => agrees).length;
  const agrees = agreed === trials.length;
  show(
    settings,
    { trials, agrees },
    () => `${agreed} of ${trials.length} faults were reported exactly.`,
  );
  return agrees ? 0 : 1;
}

function trialText({ fault, kernelCount, incidents, reportedAfterMs, agrees }: Trial): string {
  const counted = kernelCount === null ? '' : `; the kernel counted ${countText(kernelCount)}`;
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
