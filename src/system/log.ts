import { type Logger, pino } from 'pino';
import { printable } from './text.ts';

export type Log = Pick<Logger, 'debug' | 'info' | 'warn' | 'error'>;

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error'] as const;

/** A log on standard error, one line an event. */
export function createLog(level: (typeof LOG_LEVELS)[number]): Log {
  // A monitor must outlive whatever reads its log.
  process.stderr.on('error', () => undefined);
  return pino(
    { level, base: null, timestamp: false, formatters: { level: (label) => ({ label }) } },
    {
      write(line: string): void {
        const { label, msg } = JSON.parse(line) as { label: string; msg: string };
        process.stderr.write(`${new Date().toISOString()} ${label.padEnd(5)} ${printable(msg)}\n`);
      },
    },
  );
}
