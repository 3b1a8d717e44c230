/** Whether a path has changed. A silent hop says nothing either way. */
import type { Path } from '../../hierarchy/path.ts';
import { timeText } from '../../system/units.ts';
import type { Comparison, DiagnosticView, TraceView } from './views.ts';

/** A path as it was once seen. */
export interface Baseline {
  with: Comparison['with'];
  /** By TTL. */
  routers: ReadonlyMap<number, string[]>;
}

export function traceBaseline({ id, start }: DiagnosticView, trace: TraceView): Baseline {
  const seen = { trace: id, time: start, hasReached: trace.ending === 'reached' };
  return { with: seen, routers: routersOf(trace) };
}

/** A tree knows its paths partly from its agents, so it says nothing of whether the source answers. */
export function treeBaseline(path: Path, time: string): Baseline {
  const routers = new Map(path.map((hop, index) => [index + 1, hop === null ? [] : [hop]]));
  return { with: { trace: null, time, hasReached: false }, routers };
}

export function compare(baseline: Baseline, trace: TraceView): Comparison {
  const routers = routersOf(trace);
  const ttls = [...new Set([...baseline.routers.keys(), ...routers.keys()])].sort((a, b) => a - b);
  const hops = ttls.map((hop) => {
    const [before, after] = [baseline.routers.get(hop) ?? [], routers.get(hop) ?? []];
    const isKnown = before.length > 0 && after.length > 0;
    return { hop, before, after, isChanged: isKnown && !after.some((is) => before.includes(is)) };
  });
  const changed = hops.find(({ isChanged }) => isChanged);
  const known = hops.filter(({ before, after }) => before.length > 0 && after.length > 0);
  const verdict = changed ? 'changed' : known.length > 0 ? 'same' : 'unknown';

  const { trace: earlier, time, hasReached } = baseline.with;
  const what = `${earlier === null ? "the flow's path at" : 'the trace of'} ${timeText(time)} UTC`;
  const sentence = changed
    ? `The path differs from ${what}: hop ${changed.hop} is ${changed.after.join(', ')}, and was ${changed.before.join(', ')}.`
    : known.length === 0
      ? `No hop can be compared with ${what}.`
      : `The path agrees with ${what}${known.length < hops.length ? ', in the hops that both know' : ''}.`;
  const lost = hasReached && trace.ending !== 'reached' ? ' That one reached its target.' : '';
  return { verdict, with: baseline.with, hops, text: sentence + lost };
}

/** A router that says "unreachable" does so for every greater TTL too, so that gives it no place. */
function routersOf({ hops }: TraceView): Map<number, string[]> {
  return new Map(
    hops.map(({ hop, probes }) => {
      const answered = probes.filter(({ status }) => status === 'responseReceived');
      return [hop, [...new Set(answered.flatMap(({ address }) => address ?? []))]];
    }),
  );
}
