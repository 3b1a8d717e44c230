import type { JSX } from 'preact';
import { stepsOf, type TimedStep } from '../../src/report/course-steps.ts';
import type { Course, Incident } from '../../src/report/incident.ts';
import { countText, percentText } from '../../src/report/sentences.ts';
import { agentsText } from '../../src/report/summary.ts';
import { printable } from '../../src/system/text.ts';
import { timeText } from '../words.ts';
import { type Bar, Chart } from './chart.tsx';

const VERBS: Partial<Record<Incident['kind'], string>> = {
  duplicates: 'duplicated',
  reordering: 'overtaken',
  delay: 'delayed',
};
/** A step that is cut shorter than this holds too few packets for a rate. */
const MIN_RATE_MS = 400;
const LEAST_SCALE = 0.01;

/** The damage over time on both sides of the fault, as one agent has it. */
export function Evidence({
  incident,
  course,
}: {
  incident: Incident;
  course: Course;
}): JSX.Element {
  const { kind, state, location } = incident;
  const [reporter, first] = [
    printable(incident.reportedBy),
    printable(agentsText(location.downstream)),
  ];
  const steps = stepsOf(course);
  const isBelow = location.downstream.includes(incident.reportedBy);
  const verb = VERBS[kind] ?? 'lost';
  // Nobody can say what a cut or a silence has cost until it is over.
  const isUncounted =
    (kind === 'partition' || kind === 'source-silent') &&
    course.damaged.every((count) => count === 0);

  const above = steps.map((step) =>
    barOf(step, step.missed, (step.seen ?? 0) + (step.missed ?? 0), 'missing'),
  );
  const below = steps.map((step) => {
    const isUnknown =
      (isUncounted && step.toMs > Date.parse(incident.start)) ||
      (step.seen === null && step.damaged === 0);
    const sent = (step.seen ?? 0) + (isBelow && verb === 'lost' ? step.damaged : 0);
    return barOf(step, isUnknown ? null : step.damaged, sent, verb);
  });
  const rates = steps.map(({ fromMs, toMs, seen }): Bar => {
    const value =
      seen === null || toMs - fromMs < MIN_RATE_MS ? null : (1000 * seen) / (toMs - fromMs);
    return {
      fromMs,
      toMs,
      value,
      text: value === null ? 'unknown' : `${countText(Math.round(value))} a second`,
    };
  });
  const mostOf = (bars: Bar[], least: number): number =>
    Math.max(...bars.map(({ value }) => value ?? 0), least);
  const shares = {
    most: mostOf([...(isBelow ? [] : above), ...below], LEAST_SCALE),
    format: percentText,
    tone: 'damage',
  } as const;
  const missed = course.missed.reduce<number | null>(
    (sum, count) => (count === null ? sum : (sum ?? 0) + count),
    null,
  );
  const damaged = course.damaged.reduce((sum, count) => sum + count, 0);
  const isOnlyRate = isBelow && isUncounted;
  const side = location.upstream === incident.reportedBy ? 'Above' : 'Beside';

  return (
    <div class="evidence">
      {isOnlyRate ? null : isBelow || missed === null ? (
        <p class="chart">
          <strong>{isBelow ? 'Above the fault' : `${side} the fault, at ${reporter}`}</strong>{' '}
          <span class="soft">
            {isBelow
              ? `${reporter} lies below it, and cannot see what was sent.`
              : `These flows have no sequence numbers, so what reached ${reporter} is the measure for what follows.`}
          </span>
        </p>
      ) : (
        <Chart
          {...shares}
          bars={above}
          title={`${side} the fault, at ${reporter}`}
          note={`${missed > 0 ? countText(missed) : 'None'} missing, by sequence numbers`}
        />
      )}
      {!isOnlyRate && (
        <Chart
          {...shares}
          bars={below}
          title={`Below the fault, at ${first}`}
          note={
            isUncounted
              ? state === 'open'
                ? 'Counted when it is over'
                : 'Not counted'
              : `${countText(damaged)} ${verb} at this place alone`
          }
        />
      )}
      <Chart
        bars={rates}
        most={mostOf(rates, 1)}
        format={compact}
        tone="plain"
        height={84}
        title={`Packets a second at ${reporter}`}
        note={isOnlyRate ? 'Below the fault, which is all that it can see' : ''}
      />
      <details>
        <summary>The figures</summary>
        <table>
          <thead>
            <tr>
              <th>From</th>
              <th class="number">Reached {reporter}</th>
              <th class="number">Missing there</th>
              <th class="number">Hit at this place</th>
            </tr>
          </thead>
          <tbody>
            {steps.map(({ fromMs, seen, missed: gaps, damaged: hit }) => (
              <tr key={fromMs}>
                <td>{timeText(fromMs, course.end)}</td>
                {[seen, gaps, hit].map((count, column) => (
                  <td key={column} class="number">
                    {count === null ? 'unknown' : countText(count)}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </details>
    </div>
  );
}

function barOf(
  { fromMs, toMs, seen }: TimedStep,
  hit: number | null,
  all: number,
  verb: string,
): Bar {
  if (hit === null) return { fromMs, toMs, value: null, text: 'unknown' };
  if (seen === null && hit > 0)
    return { fromMs, toMs, value: null, text: `${countText(hit)} ${verb}` };
  if (all + hit === 0) return { fromMs, toMs, value: null, text: 'no packets' };
  // The two counts are put into steps apart, and may differ at an edge.
  const among = Math.max(all, hit);
  return {
    fromMs,
    toMs,
    value: hit && hit / among,
    text: `${countText(hit)} of ${countText(among)} ${verb}`,
  };
}

function compact(count: number): string {
  return count.toLocaleString('en', { notation: 'compact' });
}
