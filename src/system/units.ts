/** Times as people read them. */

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

export function shortTimeText(ms: number): string {
  return ms < 999.5 ? `${Number(ms.toPrecision(3))} ms` : durationText(ms);
}
