import type { Log } from '../system/log.ts';

/** A log that prints nothing, and adds its warnings and errors to `notes`. */
export function logInto(notes: string[]): Log {
  const note = (text: unknown): void => void notes.push(String(text));
  return { debug: () => undefined, info: () => undefined, warn: note, error: note };
}
