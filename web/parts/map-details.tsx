import type { JSX } from 'preact';
import { namesText } from '../../src/report/sentences.ts';
import type { Evidence, ExcerptView } from '../../src/station/map/view.ts';
import { EVIDENCE_TEXT, linkText } from '../../src/station/map/words.ts';
import { printable } from '../../src/system/text.ts';
import { amended, linkTo } from '../place.ts';
import { useSituation } from '../station.ts';
import { timeText } from '../words.ts';
import { Signs } from './map-drawing.tsx';
import { type Column, Rows } from './table.tsx';

type MapLink = ExcerptView['links'][number];

/** What is known of the node in focus and its links, and how. */
export function MapDetails({ excerpt }: { excerpt: ExcerptView }): JSX.Element | null {
  const { now } = useSituation();
  const { nodes, links, focus } = excerpt;
  const node = nodes.find(({ id }) => id === focus);
  if (!node) return null;
  const { type, name, addresses, evidence, surveyor, answered } = node;
  const ownEnd = ({ ends }: MapLink): MapLink['ends'][number] | undefined =>
    ends.find((end) => end.node === focus);
  const othersOn = ({ ends }: MapLink): string[] =>
    nodes
      .filter(({ id }) => id !== focus && ends.some((end) => end.node === id))
      .map((other) => printable(other.name));
  const columns: Column<MapLink>[] = [
    {
      title: 'Link to',
      cell: (link) => (
        <span class="signed">
          {namesText(othersOn(link), link.endCount - 1)} <Signs incidents={link.incidents} />
        </span>
      ),
    },
    { title: 'Address here', cell: (link) => ownEnd(link)?.address ?? 'unknown' },
    { title: 'Subnet', cell: linkText, isExtra: true },
    { title: 'Known by', cell: (link) => evidenceText(link.evidence) },
    { title: 'Confirmed', cell: ({ confirmed }) => timeText(confirmed, now), isExtra: true },
  ];
  return (
    <section class="map-details" aria-labelledby="map-focus">
      <header class="bar">
        <h2 id="map-focus">
          {type === 'agent' ? <a href={linkTo('agents', name)}>{printable(name)}</a> : name}
        </h2>
        <a class="button" href={amended({ focus: undefined })}>
          Close
        </a>
      </header>
      <p class="soft">
        {addresses.length > 0 && `${addresses.join(', ')}, known by ${evidenceText(evidence)}. `}
        {surveyor !== null && `Surveyed by ${printable(surveyor)}. `}
        {answered !== null && `It last answered mrinfo at ${timeText(answered, now)}.`}
      </p>
      <Rows
        columns={columns}
        rows={links.filter(ownEnd)}
        keyOf={({ id }) => id}
        empty="No link of it is known."
      />
    </section>
  );
}

function evidenceText(evidence: readonly Evidence[]): string {
  return evidence.map((each) => EVIDENCE_TEXT[each]).join(', ');
}
