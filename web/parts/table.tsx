import type { ComponentChildren, JSX } from 'preact';
import { useRef } from 'preact/hooks';
import { countText } from '../../src/report/sentences.ts';
import { useKey } from '../hooks.ts';
import { amend, amended, type Query } from '../place.ts';

/** Each row that is shown may cost a question to an agent. */
const PAGE = 25;

export interface Column<Row> {
  title: string;
  cell(row: Row): ComponentChildren;
  isNumeric?: boolean;
  /** It is left out on a phone. */
  isExtra?: boolean;
}

interface RowsProps<Row> {
  columns: Column<Row>[];
  rows: Row[];
  keyOf: (row: Row) => string;
  empty?: string;
}

interface Props<Row> extends RowsProps<Row> {
  total: number;
  query: URLSearchParams;
  empty: string;
}

/** The part of a question that a page's search and paging make. */
export function pageOf(query: URLSearchParams): Query {
  return { q: query.get('q') ?? undefined, offset: query.get('offset') ?? undefined, limit: PAGE };
}

/** The rows of the page, where all have come in one answer. */
export function pageIn<Row>(rows: Row[], query: URLSearchParams): Row[] {
  const offset = Number(query.get('offset'));
  return rows.slice(offset, offset + PAGE);
}

export function Table<Row>({ total, query, empty, ...rows }: Props<Row>): JSX.Element {
  return (
    <>
      <Rows {...rows} empty={query.get('q') ? 'Nothing matches.' : empty} />
      <Paging query={query} total={total} />
    </>
  );
}

export function Rows<Row>({ columns, rows, keyOf, empty }: RowsProps<Row>): JSX.Element {
  const looks = ({ isNumeric, isExtra }: Column<Row>): string =>
    `${isNumeric ? 'number' : ''} ${isExtra ? 'extra' : ''}`;
  return (
    <div class="card sheet">
      {rows.length === 0 ? (
        <p class="soft empty">{empty}</p>
      ) : (
        <table>
          <thead>
            <tr>
              {columns.map((column) => (
                <th key={column.title} class={looks(column)}>
                  {column.title}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {rows.map((row) => (
              <tr key={keyOf(row)}>
                {columns.map((column) => (
                  <td key={column.title} class={looks(column)}>
                    {column.cell(row)}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      )}
    </div>
  );
}

export function Paging({
  query,
  total,
}: {
  query: URLSearchParams;
  total: number;
}): JSX.Element | null {
  const offset = Number(query.get('offset'));
  if (offset === 0 && total <= PAGE) return null;
  return (
    <nav class="paging" aria-label="More rows">
      <span class="soft">
        {countText(Math.min(offset + 1, total))} to {countText(Math.min(offset + PAGE, total))} of{' '}
        {countText(total)}
      </span>
      {offset > 0 && (
        <a class="button" href={amended({ offset: Math.max(offset - PAGE, 0) || undefined })}>
          Previous
        </a>
      )}
      {offset + PAGE < total && (
        <a class="button" href={amended({ offset: offset + PAGE })}>
          Next
        </a>
      )}
    </nav>
  );
}

interface SearchProps {
  query: URLSearchParams;
  label: string;
}

export function Search({ query, label }: SearchProps): JSX.Element {
  const field = useRef<HTMLInputElement | null>(null);
  useKey('/', () => field.current?.focus());
  return (
    <input
      type="search"
      class="search"
      placeholder={label}
      aria-label={label}
      aria-keyshortcuts="/"
      ref={(element) => {
        field.current = element;
        if (element && element !== document.activeElement) element.value = query.get('q') ?? '';
      }}
      onInput={({ currentTarget }) => amend({ q: currentTarget.value, offset: undefined })}
    />
  );
}
