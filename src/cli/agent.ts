import { beFrugal } from '../agent/frugality.ts';
import { LiveAgent } from '../agent/live.ts';
import { UsageProblem } from '../system/problem.ts';
import { agentOptions } from './agent-options.ts';
import { runDaemon } from './daemon.ts';
import type { Settings } from './settings.ts';

export function run(settings: Settings): Promise<number> {
  const options = agentOptions(settings);
  if (options.stations.length === 0)
    throw new UsageProblem("--station is required; give the station's HOST[:PORT]");
  beFrugal();
  return runDaemon(settings, (basics) => LiveAgent.start({ ...basics, ...options }));
}
