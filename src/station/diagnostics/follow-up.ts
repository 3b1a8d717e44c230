/** What the traces across an incident's place say: is unicast broken too, and has the path changed? */
import type { DiagnosticView, FollowUp } from './views.ts';

export function followUpOf(diagnostics: DiagnosticView[]): FollowUp {
  const traces = diagnostics.filter(({ across }) => across).reverse();
  const changes = traces.flatMap(({ traceroute }) => traceroute?.change ?? []);
  const changed = traces.find(({ traceroute }) => traceroute?.change?.verdict === 'changed');
  const isSame = changes.some(({ verdict }) => verdict === 'same');
  const path = changed
    ? `From ${changed.from}, the path has changed.`
    : isSame
      ? 'No change of path shows.'
      : '';
  const { unicast, text } = unicastIn(traces);
  return {
    unicast,
    isPathChanged: changed ? true : isSame ? false : null,
    text: `${text} ${path}`.trim(),
    diagnostics,
  };
}

function unicastIn(traces: readonly DiagnosticView[]): Pick<FollowUp, 'unicast' | 'text'> {
  const way = ({ from, across }: DiagnosticView): string => `from ${from} to ${across?.to ?? ''}`;
  const short = traces.filter(({ across }) => !across?.isReached);
  const passed = traces.find(({ across }) => across?.isReached);
  const broken = short.find(
    ({ traceroute, failure }) =>
      traceroute?.ending === 'unreachable' || failure?.status === 'noRouteToTarget',
  );
  if (broken) {
    const target = `from ${broken.from} to ${broken.order.target}`;
    const other = passed ? ` It gets through ${way(passed)}, and back.` : '';
    return { unicast: 'broken', text: `Unicast ${target} is broken too: ${broken.text}${other}` };
  }
  if (passed) return { unicast: 'passes', text: `Unicast gets through ${way(passed)}, and back.` };
  if (traces.some(({ state }) => state === 'running'))
    return { unicast: 'unknown', text: 'The traces are under way.' };
  const silent = short.find(({ traceroute }) => traceroute?.ending === 'silence');
  if (!silent)
    return {
      unicast: 'unknown',
      text: traces.length > 0 ? 'No trace tells how unicast fares.' : '',
    };
  const doubt = silent.traceroute?.change?.with.hasReached
    ? 'which it had before'
    : 'so it is broken too, or probes are filtered';
  return { unicast: 'unanswered', text: `Unicast ${way(silent)} gets no answer, ${doubt}.` };
}
