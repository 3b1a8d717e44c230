import type { CommandGrammar, Grammar, OptionGrammar, Values } from './grammar.ts';

export function fishScript({ commands, options }: Grammar): string {
  const names = commands.map(({ name }) => name);
  const rules = [
    '-f',
    ...options.map((option) => `-n 'not __hpmm_command' ${optionRule(option)}`),
    ...commands.flatMap(commandRules),
  ];
  return `# Made by: hpmm completion fish
# Succeeds if a command has been typed or, with an argument, if that one has.
function __hpmm_command
    for word in (commandline -opc)[2..]
        contains -- $word ${names.join(' ')}; or continue
        not set -q argv[1]; or test $word = $argv[1]
        return
    end
    return 1
end

${rules.map((rule) => `complete -c hpmm ${rule}`).join('\n')}
`;
}

function commandRules({ name, summary, options, operands }: CommandGrammar): string[] {
  const rules = [...options.map(optionRule), offer(operands)];
  return [
    `-n 'not __hpmm_command' -a ${name} -d ${quoted(summary)}`,
    ...rules.map((rule) => `-n '__hpmm_command ${name}' ${rule}`),
  ];
}

function optionRule({ name, alias, help, values }: OptionGrammar): string {
  return `-l ${name}${alias ? ` -s ${alias}` : ''}${values ? ` -r ${offer(values)}` : ''} -d ${quoted(help)}`;
}

function offer(values: Values): string {
  if (Array.isArray(values)) return `-f -a '${values.join(' ')}'`;
  return {
    files: '-F',
    folders: "-f -a '(__fish_complete_directories)'",
    interfaces: "-f -a '(__fish_print_interfaces)'",
    text: '-f',
  }[values];
}

function quoted(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&')}'`;
}
