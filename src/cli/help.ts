import { type Command, COMMANDS, COMMON_OPTIONS } from './commands.ts';
import { GROUPS } from './commands/groups.ts';
import type { Option } from './settings.ts';

const MAX_COLUMNS = 100;
/** On a very narrow terminal, lines run over rather than hold a word each. */
const MIN_TEXT_COLUMNS = 30;

type Row = [term: string, text: string];

/** The help for one command, or with none for hpmm. */
export function helpText(command: Command | undefined, columns = MAX_COLUMNS): string {
  const width = Math.min(columns, MAX_COLUMNS);
  const options = Object.entries({ ...command?.options, ...COMMON_OPTIONS }).map(optionRow);
  return [
    ...(command
      ? [`${command.summary}.`, `Usage: ${usageOf(command)} [options]`]
      : overview(width)),
    listOf('Options', options, width),
    'Every option can also come from an HPMM_* variable, such as HPMM_KEY_FILE.',
  ].join('\n\n');
}

function overview(width: number): string[] {
  const rows = new Map(
    COMMANDS.map((each): [string, Row] => [each.name, [usageOf(each), each.summary]]),
  );
  const groups = Object.entries(GROUPS).map(([title, names]) =>
    listOf(
      title,
      names.map((name) => rows.get(name) ?? [name, '']),
      width,
      indentOf([...rows.values()]),
    ),
  );
  return [
    'hpmm locates faults in IP multicast.\nRun one station and an agent on each subnet, and hpmm incidents says where.',
    'Usage: hpmm <command> [options]',
    ...groups,
  ];
}

function usageOf({ name, operands }: Command): string {
  return `hpmm ${name}${operands ? ` ${operands}` : ''}`;
}

function optionRow([name, { kind, help, alias, default: shown }]: [string, Option]): Row {
  return [
    `${alias ? `-${alias},` : '   '} --${name}${kind === 'flag' ? '' : ' VALUE'}`,
    shown === undefined ? help : `${help} (default: ${shown})`,
  ];
}

function indentOf(rows: Row[]): number {
  return Math.max(...rows.map(([term]) => term.length)) + 4;
}

function listOf(title: string, rows: Row[], width: number, indent = indentOf(rows)): string {
  const line = new RegExp(
    String.raw`\S.{0,${Math.max(width - indent, MIN_TEXT_COLUMNS) - 1}}(?= |$)|\S+`,
    'g',
  );
  const lines = rows.flatMap(([term, text]) =>
    (text.match(line) ?? []).map((part, at) => (at === 0 ? `  ${term}` : '').padEnd(indent) + part),
  );
  return [`${title}:`, ...lines].join('\n');
}
