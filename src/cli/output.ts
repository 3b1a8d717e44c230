import { createRequire } from 'node:module';
import type stringWidth from 'string-width';
import { printable } from '../system/text.ts';
import type { Settings } from './settings.ts';

export interface Column<Row> {
  title: string;
  cell(row: Row): string;
  isNumeric?: boolean;
}

/** Prints a command's result: as JSON if that was asked for, and else for people. */
export function show<T extends object>(
  settings: Settings,
  result: T,
  forPeople: (result: T) => string,
): void {
  process.stdout.write(
    `${settings.flag('json') ? JSON.stringify(result, null, 2) : forPeople(result)}\n`,
  );
}

/** A column that is empty in every row is left out. */
export function table<Row>(columns: readonly Column<Row>[], rows: readonly Row[]): string {
  const shown = columns.filter((column) => rows.some((row) => column.cell(row) !== ''));
  const padded = shown.map((column) => {
    const cells = [column.title, ...rows.map((row) => printable(column.cell(row)))];
    const width = cells.reduce((widest, cell) => Math.max(widest, widthOf(cell)), 0);
    return cells.map((cell) => {
      const padding = ' '.repeat(width - widthOf(cell));
      return column.isNumeric ? padding + cell : cell + padding;
    });
  });
  const lineAt = (line: number): string =>
    padded
      .map((cells) => cells[line])
      .join('  ')
      .trimEnd();
  return Array.from({ length: rows.length + 1 }, (_, line) => lineAt(line)).join('\n');
}

/** The library takes 50 ms to load, and few cells need it. */
function widthOf(text: string): number {
  if (/^[ -~→]*$/.test(text)) return text.length;
  const library = createRequire(import.meta.url)('string-width') as { default: typeof stringWidth };
  return library.default(text);
}
