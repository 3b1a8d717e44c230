/** From the options of `hpmm test` to what the station is asked for. */
import { EVERY_MS, STANDING_ROUND_MS, TEST } from '../hierarchy/test-limits.ts';
import { canonical, isRoutedGroup } from '../packet/address.ts';
import { AGENT_NAME } from '../report/names.ts';
import type { BorderTestSpec } from '../station/domains/views.ts';
import { type ScheduleSpec, TEST_NAME, type TestSpec } from '../station/tests/views.ts';
import { UsageProblem } from '../system/problem.ts';
import { durationText } from '../system/units.ts';
import { duration, moment, multicastGroup, wholeNumber } from './parsers.ts';
import { type Parser, type Settings, text } from './settings.ts';

interface Range {
  least: number;
  most: number;
}

const agents: Parser<string[]> = (list) => {
  const value = list.split(',').map((name) => name.trim());
  return value.every((name) => AGENT_NAME.test(name))
    ? { value }
    : { expected: 'a name from hpmm agents' };
};

const routedGroup: Parser<string> = (given) => {
  const result = multicastGroup(given);
  return 'value' in result && isRoutedGroup(canonical(given))
    ? { value: canonical(given) }
    : { expected: 'a multicast group that routers forward, such as 239.255.0.1 or ff15::1' };
};

const number = ({ least, most }: Range): Parser<number> => wholeNumber(least, most);

function time({ least, most }: Range): Parser<number> {
  return (given) => {
    const result = /^0+(ms|s)?$/.test(given) ? { value: 0 } : duration(given);
    return 'value' in result && result.value >= least && result.value <= most
      ? { value: Math.round(result.value) }
      : {
          expected: `a time such as 5s or 2m, from ${durationText(least)} to ${durationText(most)}`,
        };
  };
}

/** A bare number could be a share or a percentage. */
const percentage: Parser<number> = (given) => {
  const percent = /^(\d*\.?\d+ ?%|0)$/.test(given) ? parseFloat(given) : NaN;
  return percent <= 100 ? { value: percent / 100 } : { expected: 'a percentage such as 0.5%' };
};

const futureMoment: Parser<string> = (given) => {
  const wait = /[a-z]$/.test(given) ? time({ least: 0, most: EVERY_MS.most })(given) : undefined;
  if (wait && 'value' in wait) return { value: new Date(Date.now() + wait.value).toISOString() };
  const result = wait ?? moment(given);
  return 'value' in result
    ? result
    : { expected: 'a time such as 2026-01-05T10:00Z, or how long from now, such as 2h' };
};

const name: Parser<string> = (value) =>
  TEST_NAME.test(value)
    ? { value }
    : { expected: 'a name of up to 48 letters, digits, dots and dashes' };

export function specOf(settings: Settings): TestSpec {
  const names = (option: string): string[] => [...new Set(settings.all(option, agents).flat())];
  const [from, to] = [names('from'), names('to')];
  if (from.length === 0)
    throw new UsageProblem('--from is required; give the agent that is to send');
  const usualMs = settings.flag('standing') ? STANDING_ROUND_MS : TEST.durationMs.usual;
  return {
    from,
    ...(to.length > 0 && { to }),
    group: settings.required(
      'group',
      routedGroup,
      'give one that has no real traffic, such as 239.255.0.1',
    ),
    port: settings.required('port', number(TEST.port)),
    sourceSpecific: settings.flag('source-specific'),
    rate: settings.required('rate', number(TEST.rate)),
    size: settings.required('size', number(TEST.size)),
    ttl: settings.required('ttl', number(TEST.ttl)),
    dscp: settings.required('dscp', number(TEST.dscp)),
    durationMs: settings.optional('duration', time(TEST.durationMs)) ?? usualMs,
    leadInMs: settings.optional('lead-in', time(TEST.leadInMs)) ?? 0,
    holdMs: settings.required('hold', time(TEST.holdMs)),
    maxLoss: settings.required('max-loss', percentage),
    windowMs: settings.required('window', time(TEST.windowMs)),
    via: settings.optional('via', text),
    force: settings.flag('force'),
  };
}

/** The options that a test across a border has too. */
export function streamOf(settings: Settings): BorderTestSpec {
  return {
    to: [...new Set(settings.all('to', agents).flat())],
    group: settings.optional('group', routedGroup),
    port: settings.required('port', number(TEST.port)),
    sourceSpecific: settings.flag('source-specific'),
    rate: settings.required('rate', number(TEST.rate)),
    size: settings.required('size', number(TEST.size)),
    dscp: settings.required('dscp', number(TEST.dscp)),
    durationMs: settings.optional('duration', time(TEST.durationMs)) ?? TEST.durationMs.usual,
    maxLoss: settings.required('max-loss', percentage),
    windowMs: settings.required('window', time(TEST.windowMs)),
  };
}

/** None for a test that is to run once, now. */
export function scheduleOf(
  settings: Settings,
  test: TestSpec,
): { name: string; spec: ScheduleSpec } | undefined {
  const standing = settings.flag('standing');
  const at = settings.optional('at', futureMoment);
  const everyMs = settings.optional('every', time(EVERY_MS));
  const given = settings.optional('as', name);
  if (!standing && at === undefined && everyMs === undefined) {
    if (given === undefined) return undefined;
    throw new UsageProblem('--as names a schedule; add --standing, --at or --every');
  }
  if (standing && everyMs !== undefined)
    throw new UsageProblem('--standing goes on without pause, and takes no --every; leave one out');
  if ((everyMs ?? Infinity) <= test.durationMs + test.leadInMs)
    throw new UsageProblem(
      '--every must be longer than the test; give a shorter --duration, or --standing',
    );
  return { name: given ?? test.group.replace(/:+/g, '-'), spec: { standing, at, everyMs, test } };
}
