import { groupRules } from '../../src/cli/group-rules.ts';
import { Settings } from '../../src/cli/settings.ts';

/** The rules that a file with these settings under `groups` would make. */
export function rulesOf(...rules) {
  const sections = rules.map((rule) => ({
    origin: 'a rule',
    settings: new Map(
      Object.entries(rule).map(([origin, value]) => [
        origin,
        { origin, values: [value].flat().map(String), isList: Array.isArray(value) },
      ]),
    ),
  }));
  const file = new Map([['groups', { origin: 'groups', values: [], sections }]]);
  return groupRules(new Settings({}, { flags: {}, environment: {}, file }));
}
