import type { JSX } from 'preact';
import { countText } from '../../src/report/sentences.ts';
import type { ExcerptView } from '../../src/station/map/view.ts';
import { NO_SURVEYOR, summaryText } from '../../src/station/map/words.ts';
import { useAction, useKey } from '../hooks.ts';
import { MapDetails } from '../parts/map-details.tsx';
import { MapDrawing } from '../parts/map-drawing.tsx';
import { Refused, Trouble } from '../parts/notice.tsx';
import { Search } from '../parts/table.tsx';
import { amend } from '../place.ts';
import { download, useAnswer } from '../station.ts';

const POLL_MS = 5000;
const EXPORTS = [
  { title: 'Export DOT', path: 'map.dot', fileName: 'hpmm-map.dot' },
  { title: 'Export JSON', path: 'map', fileName: 'hpmm-map.json' },
];

export function MapPage({ query }: { query: URLSearchParams }): JSX.Element {
  const asked = { focus: query.get('focus') ?? undefined, q: query.get('q') ?? undefined };
  const { answer, failure } = useAnswer<ExcerptView>('map/excerpt', asked, POLL_MS);
  const saving = useAction();
  useKey('Escape', () => amend({ focus: undefined }));
  return (
    <>
      <header class="bar">
        <h1>Map</h1>
        <Search query={query} label="Search names and addresses" />
        {EXPORTS.map(({ title, path, fileName }) => (
          <button key={path} onClick={() => saving.run(() => download(path, fileName))}>
            {title}
          </button>
        ))}
      </header>
      <Refused failure={failure} />
      <Trouble failure={saving.error} />
      {answer && <Excerpt excerpt={answer} isSearching={!!asked.q} />}
    </>
  );
}

function Excerpt(props: { excerpt: ExcerptView; isSearching: boolean }): JSX.Element {
  const { excerpt, isSearching } = props;
  const { summary, nodes, matchCount } = excerpt;
  if (nodes.length === 0) return <p class="card soft empty">No agent has reported.</p>;
  const isCut = nodes.length < summary.agents + summary.routers + summary.sources;
  const shownMatches = nodes.filter(({ isMatch }) => isMatch).length;
  const matches = `${countText(shownMatches)} of ${countText(matchCount)} matches are drawn.`;
  return (
    <>
      <section class="card tree map" aria-label="The network">
        <header>
          <p>
            {summaryText(summary)}.{' '}
            <span class="soft">
              {isCut && `${nodes.length} are drawn. Search, or choose a node to unfold it. `}
              <span role="status">
                {isSearching && (matchCount === 0 ? 'Nothing matches.' : matches)}
              </span>
            </span>
          </p>
        </header>
        <MapDrawing excerpt={excerpt} />
      </section>
      <MapDetails excerpt={excerpt} />
      {summary.surveyors === 0 && summary.routers > 0 && <p class="soft footnote">{NO_SURVEYOR}</p>}
    </>
  );
}
