import type { Finding } from './finding.ts';

/** Reordering matters once it has happened on so many occasions, or to so many packets. */
const ENOUGH = { occasions: 3, packets: 20 };
/** Findings this close together are one occasion. */
const OCCASION_MS = 200;
/** A place is forgotten after this long without reordering. */
const MEMORY_MS = 30_000;

interface Held {
  findings: Finding[];
  packets: number;
  occasions: number;
  occasionMs: number;
  lastMs: number;
}

/**
 * A healthy host swaps two packets now and then, when they are handled on different CPUs. This
 * holds reordering back until there is more than that, and then lets all of it through.
 */
export class Holdback {
  private readonly places = new Map<string, Held>();

  pass(findings: readonly Finding[], nowMs: number): Finding[] {
    for (const [place, { lastMs }] of this.places)
      if (nowMs - lastMs > MEMORY_MS) this.places.delete(place);
    return findings.flatMap((finding) =>
      finding.kind === 'reordering' ? this.hold(finding, nowMs) : finding,
    );
  }

  private hold(finding: Finding, nowMs: number): Finding[] {
    const held = this.places.get(finding.place) ?? {
      findings: [],
      packets: 0,
      occasions: 0,
      occasionMs: -Infinity,
      lastMs: 0,
    };
    this.places.set(finding.place, held);
    held.findings.push(finding);
    held.packets += finding.packets;
    held.lastMs = nowMs;
    if (finding.fromMs - held.occasionMs > OCCASION_MS) {
      held.occasions++;
      held.occasionMs = finding.toMs;
    }
    return held.occasions >= ENOUGH.occasions || held.packets >= ENOUGH.packets
      ? held.findings.splice(0)
      : [];
  }
}
