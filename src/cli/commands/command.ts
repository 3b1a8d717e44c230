import type { Option, Settings } from '../settings.ts';

export interface Command {
  name: string;
  /** Its arguments: `<needed>`, `[optional]`, or `<many..>` for one or more. */
  operands?: string;
  summary: string;
  options: Record<string, Option>;
  /** `run` resolves with the exit status. */
  load(): Promise<{ run(settings: Settings): Promise<number> }>;
}
