/** What the traces across an incident's place say: is unicast broken too, and has the path changed? */
import type { DiagnosticView, FollowUp } from './views.ts';

/** `end` is the incident's. A short fault is over before any trace begins, so that all is well then says nothing. */
export function followUpOf(diagnostics: DiagnosticView[], end: string | null): FollowUp {
  const traces = diagnostics.filter(({ across }) => across).reverse();
  const isInTime = (time: string): boolean => end === null || Date.parse(time) <= Date.parse(end);
  const { unicast, text } = unicastIn(traces, isInTime);
  const path = pathIn(traces, isInTime);
  return {
    unicast,
    isPathChanged: path.isChanged,
    text: `${text} ${path.text}`.trim(),
    diagnostics,
  };
}

function unicastIn(
  traces: readonly DiagnosticView[],
  isInTime: (time: string) => boolean,
): Pick<FollowUp, 'unicast' | 'text'> {
  const short = traces.filter(({ across }) => !across?.answer);
  const passed = traces.find(({ across }) => across?.answer && isInTime(across.answer.time));
  const silent = short.find(({ traceroute }) => traceroute?.ending === 'silence');
  const broken = short.find(
    ({ traceroute, failure }) =>
      traceroute?.ending === 'unreachable' || failure?.status === 'noRouteToTarget',
  );
  if (broken) {
    const other = passed ? ` It gets through ${wayOf(passed)}, and back.` : '';
    return {
      unicast: 'broken',
      text: `Unicast ${endsOf(broken)} is broken too: ${broken.text}${other}`,
    };
  }
  if (passed) {
    const other = silent ? ` The trace ${endsOf(silent)} ends in silence.` : '';
    return { unicast: 'passes', text: `Unicast gets through ${wayOf(passed)}, and back.${other}` };
  }
  if (traces.some(({ state }) => state === 'running'))
    return { unicast: 'unknown', text: 'The traces are under way.' };
  if (short.length < traces.length)
    return {
      unicast: 'unknown',
      text: 'Unicast got through after the last damage. No trace tells how it fared before.',
    };
  if (!silent)
    return {
      unicast: 'unknown',
      text: traces.length > 0 ? 'No trace tells how unicast fares.' : '',
    };
  const doubt = silent.traceroute?.change?.with.hasReached
    ? 'which it had before'
    : 'so it is broken too, or probes are filtered';
  return { unicast: 'unanswered', text: `Unicast ${wayOf(silent)} gets no answer, ${doubt}.` };
}

function pathIn(
  traces: readonly DiagnosticView[],
  isInTime: (time: string) => boolean,
): { isChanged: boolean | null; text: string } {
  const changed = traces.find(({ traceroute }) => traceroute?.change?.verdict === 'changed');
  if (changed) {
    // Among equal paths, or with routes for multicast, the two may never have agreed.
    const what =
      changed.traceroute?.change?.with.trace === null
        ? 'unicast takes another path than the flow did before'
        : 'the path has changed since the last trace';
    return { isChanged: true, text: `From ${changed.from}, ${what}.` };
  }
  return traces.some(
    ({ start, traceroute }) => traceroute?.change?.verdict === 'same' && isInTime(start),
  )
    ? { isChanged: false, text: 'No change of path shows.' }
    : { isChanged: null, text: '' };
}

/** An agent may be on a network for management too, so the address that has answered matters. */
function wayOf({ from, across }: DiagnosticView): string {
  return `from ${from} to ${across?.to ?? ''}${across?.answer ? ` (${across.answer.address})` : ''}`;
}

function endsOf({ from, order }: DiagnosticView): string {
  return `from ${from} to ${order.target}`;
}
