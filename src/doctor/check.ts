import { Problem } from '../system/problem.ts';

export type Subject =
  | 'key'
  | 'data'
  | 'interface'
  | 'capture'
  | 'port'
  | 'metrics'
  | 'snmpd'
  | 'station'
  | 'clock'
  | 'multicast'
  | 'querier';

export interface Check {
  check: Subject;
  /** `failed`: the agent would not start, or not do its job. `skipped`: it could not be found out. */
  status: 'ok' | 'warning' | 'failed' | 'skipped';
  text: string;
  fix: string | null;
}

export function ok(check: Subject, text: string): Check {
  return { check, status: 'ok', text, fix: null };
}

export function warning(check: Subject, text: string, fix: string): Check {
  return { check, status: 'warning', text, fix };
}

export function failed(check: Subject, text: string, fix: string): Check {
  return { check, status: 'failed', text, fix };
}

export function skipped(check: Subject, text: string, fix: string | null = null): Check {
  return { check, status: 'skipped', text, fix };
}

/** What the agent itself would have stopped with. Any other error is thrown on. */
export function failedWith(check: Subject, error: unknown): Check {
  if (!(error instanceof Problem)) throw error;
  const [text = '', ...fix] = error.message.split('; ');
  return failed(check, text, fix.join('; ') || 'try again');
}
