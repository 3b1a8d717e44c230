/** All that a view shows is in its address, so any view can be shared as a link. */
import { useEffect, useState } from 'preact/hooks';
import { type Flow, keyOf } from '../src/packet/flow.ts';

export type Query = Record<string, string | number | readonly string[] | undefined>;

export interface Place {
  page: string;
  /** The incident, flow or agent, if the page is about one. */
  subject: string | undefined;
  query: URLSearchParams;
}

export function here(): Place {
  const [path = '', ...query] = location.hash.replace(/^#\/?/, '').split('?');
  const [page = '', subject] = path.split('/');
  return {
    page,
    subject: subject ? decoded(subject) : undefined,
    query: new URLSearchParams(query.join('?')),
  };
}

export function usePlace(): Place {
  const [place, setPlace] = useState(here);
  useEffect(() => {
    const update = (): void => setPlace(here());
    addEventListener('hashchange', update);
    update();
    return () => removeEventListener('hashchange', update);
  }, []);
  return place;
}

export function linkTo(page: string, subject?: string, query: Query = {}): string {
  return `#/${page}${subject === undefined ? '' : `/${encodeURIComponent(subject)}`}${queryText(query)}`;
}

export function flowLink(flow: Flow, query?: Query): string {
  return linkTo('flows', keyOf(flow), query);
}

/** This view, with some of its query changed. */
export function amended(changes: Query): string {
  const { page, subject, query } = here();
  const kept = Object.fromEntries([...query.keys()].map((name) => [name, query.getAll(name)]));
  return linkTo(page, subject, { ...kept, ...changes });
}

/** For small steps, such as typing, that the back button should not have to undo one by one. */
export function amend(changes: Query): void {
  location.replace(amended(changes));
}

/** Empty values are left out. */
export function queryText(query: Query): string {
  const pairs = Object.entries(query).flatMap(([name, values]) =>
    [values ?? []].flat().flatMap((value) => (value === '' ? [] : [[name, String(value)]])),
  );
  return pairs.length > 0 ? `?${new URLSearchParams(pairs).toString().replaceAll('%3A', ':')}` : '';
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
