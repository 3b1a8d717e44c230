import type { CommandGrammar, Grammar, OptionGrammar, Values } from './grammar.ts';

/** It needs no bash-completion package. */
export function bashScript({ commands, options }: Grammar): string {
  const names = commands.map(({ name }) => name);
  return `# Made by: hpmm completion bash
_hpmm_words() { mapfile -t COMPREPLY < <(compgen -W "$*" -- "$word"); }

_hpmm_interfaces() {
  compopt -o filenames
  mapfile -t COMPREPLY < <(cd /sys/class/net 2>/dev/null && compgen -d -- "$word")
}

_hpmm() {
  local word=$2 before=$3 command each
  # Bash cuts --option=value into three words.
  [[ $before != = ]] || before=\${COMP_WORDS[COMP_CWORD - 2]}
  for each in "\${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    case $each in ${names.join('|')}) command=$each; break ;; esac
  done
  COMPREPLY=()
  case $command in
${[...commands, { name: '*', options, operands: names }].map(commandCase).join('\n')}
  esac
}
complete -F _hpmm hpmm
`;
}

function commandCase({ name, options, operands }: Omit<CommandGrammar, 'summary'>): string {
  const flags = offer(options.map((option) => `--${option.name}`));
  return [
    `  ${name})`,
    '    case $before in',
    ...options.flatMap(optionCase),
    `    *) if [[ $word == -* ]]; then ${flags}; else ${offer(operands)}; fi ;;`,
    '    esac ;;',
  ].join('\n');
}

function optionCase({ spellings, values }: OptionGrammar): string[] {
  return values ? [`    ${spellings.join('|')}) ${offer(values)} ;;`] : [];
}

function offer(values: Values): string {
  if (Array.isArray(values)) return `_hpmm_words ${values.join(' ')}`;
  return {
    files: 'compopt -o default',
    folders: 'compopt -o dirnames',
    interfaces: '_hpmm_interfaces',
    text: ':',
  }[values];
}
