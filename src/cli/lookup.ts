import { targetIn } from './diagnostic-options.ts';
import { runFromAgent } from './from-agent.ts';
import type { Settings } from './settings.ts';

export function run(settings: Settings): Promise<number> {
  return runFromAgent(settings, { operation: 'lookup', ...targetIn(settings) });
}
