/** Values as people read them. */
import type { Flow } from '../packet/flow.ts';

export function flowText({ source, group, port }: Flow): string {
  return `${source} → ${groupText({ source, group, port })}`;
}

export function groupText({ group, port }: Flow): string {
  return `${group.includes(':') ? `[${group}]` : group}:${port}`;
}

/** In UTC, as logs and the API have it: `2026-01-05 10:00:00`. */
export function timeText(iso: string): string {
  return iso.slice(0, 19).replace('T', ' ');
}

export function durationText(ms: number): string {
  const seconds = Math.max(Math.round(ms / 1000), 0);
  const [minutes, hours] = [Math.floor(seconds / 60), Math.floor(seconds / 3600)];
  if (ms < 9950) return `${(Math.max(ms, 0) / 1000).toFixed(1)} s`;
  if (minutes === 0) return `${seconds} s`;
  if (hours === 0) return `${minutes} min ${seconds % 60} s`;
  return hours < 48 ? `${hours} h ${minutes % 60} min` : `${Math.floor(hours / 24)} days`;
}

export function bitRateText(bitsPerSecond: number): string {
  const rounded = Number(bitsPerSecond.toPrecision(3));
  const power = Math.min(Math.floor(Math.log10(Math.max(rounded, 1)) / 3), 3);
  return `${rounded / 1000 ** power} ${['', 'k', 'M', 'G'][power] ?? ''}bit/s`;
}
