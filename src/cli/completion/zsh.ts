import type { CommandGrammar, Grammar, OptionGrammar, Values } from './grammar.ts';

/** It may be sourced, or saved as `_hpmm` in a folder of `$fpath`. */
export function zshScript({ commands, options }: Grammar): string {
  const described = commands.map(({ name, summary }) => quoted(`${name}:${summary}`));
  return `#compdef hpmm
# Made by: hpmm completion zsh
_hpmm() {
  local curcontext=$curcontext state state_descr line
  local -A opt_args
  local -a subcommands=(
    ${described.join('\n    ')}
  )
  _arguments -C ${options.flatMap(optionSpecs).join(' ')} \\
    '1:command:{_describe command subcommands}' '*::argument:->argument' && return
  [[ $state == argument ]] || return
  case $words[1] in
${commands.map(commandCase).join('\n')}
  esac
}
if [[ $funcstack[1] == _hpmm ]]; then _hpmm "$@"; else compdef _hpmm hpmm; fi
`;
}

function commandCase({ name, options, operands }: CommandGrammar): string {
  const specs = [...options.flatMap(optionSpecs), quoted(`*:argument:${action(operands)}`)];
  return `  ${name})\n    _arguments \\\n      ${specs.join(' \\\n      ')} ;;`;
}

function optionSpecs({ name, spellings, kind, help, values }: OptionGrammar): string[] {
  const repeats = kind === 'many' ? '*' : '';
  const explanation = `[${help.replace(/[\\[\]:]/g, '\\$&')}]`;
  return spellings.map((spelling) => {
    if (!values) return quoted(spelling + explanation);
    const joiner = spelling.startsWith('--') ? '=' : '';
    return quoted(`${repeats}${spelling}${joiner}${explanation}:${name}:${action(values)}`);
  });
}

function action(values: Values): string {
  if (Array.isArray(values)) return `(${values.join(' ')})`;
  return { files: '_files', folders: '_files -/', interfaces: '_net_interfaces', text: '()' }[
    values
  ];
}

function quoted(text: string): string {
  return `'${text.replaceAll("'", String.raw`'\''`)}'`;
}
