/** Every command and its options. A command's code is loaded only when it runs. */
import { AGENT } from './commands/agent.ts';
import { ASKING } from './commands/asking.ts';
import type { Command } from './commands/command.ts';
import { DIAGNOSTICS } from './commands/diagnostics.ts';
import { DOCTOR } from './commands/doctor.ts';
import { DOMAINS } from './commands/domains.ts';
import { GRE } from './commands/gre.ts';
import { MAP } from './commands/map.ts';
import { POLL } from './commands/poll.ts';
import { SETTING_UP } from './commands/setting-up.ts';
import { STATION } from './commands/station.ts';
import { TESTING } from './commands/testing.ts';
import { TOOLS } from './commands/tools.ts';
import { UPKEEP } from './commands/upkeep.ts';
import type { Option } from './settings.ts';

export type { Command };

export const COMMON_OPTIONS: Record<string, Option> = {
  config: { kind: 'one', help: 'YAML file of options' },
  help: { kind: 'flag', alias: 'h', help: 'Show help' },
  version: { kind: 'flag', help: 'Show the version' },
};

export const COMMANDS: readonly Command[] = [
  AGENT,
  STATION,
  ...ASKING,
  ...DIAGNOSTICS,
  MAP,
  ...TESTING,
  GRE,
  POLL,
  ...DOMAINS,
  ...TOOLS,
  ...SETTING_UP,
  DOCTOR,
  ...UPKEEP,
];
