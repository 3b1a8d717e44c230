import { BACK_ENDS } from '../capture/capture.ts';
import type { TappingOptions } from '../capture/tapping.ts';
import type { Rule } from '../detect/rules.ts';
import { groupRules } from './group-rules.ts';
import { join, oneOf } from './parsers.ts';
import { type Settings, text } from './settings.ts';

export function tappingOptions(
  settings: Settings,
): TappingOptions & { watchesLinkLocal: boolean; rules: Rule[] } {
  return {
    interfaces: settings.all('interface', text),
    joins: settings.all('join', join),
    backEnd: settings.required('capture', oneOf(BACK_ENDS)),
    opensTunnels: settings.flag('tunnels'),
    watchesLinkLocal: settings.flag('link-local'),
    rules: groupRules(settings),
  };
}
