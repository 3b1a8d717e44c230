import { expect, test } from 'vitest';
import { stepsOf } from '../../src/report/course-steps.ts';
import { reportSchema } from '../../src/report/incident.ts';
import { MAX_STEPS } from '../../src/report/limits.ts';
import { link, seconds, seeds, settled, suffer } from './story.ts';

const sum = (counts) => counts.reduce((total, count) => total + (count ?? 0), 0);
const loss = (node) => ({ kind: 'loss', percent: 10, at: link(node) });
const courseAt = (network, agent) => reportSchema.parse(network.host(agent).journal.at(-1)).course;

test.each(seeds(2))(
  'a report shows when its place lost packets, and what was lost above (seed %i)',
  (seed) => {
    const network = settled({ seed });
    const startMs = network.nowMs;
    const [upper, lower] = suffer(network, [loss('r2'), loss('r4')]);
    const [above, below] = [courseAt(network, 'r1'), courseAt(network, 'r2')];
    expect([sum(above.damaged), sum(below.damaged)]).toEqual([upper.count, lower.count]);
    expect(sum(above.missed)).toBe(0);
    // The first look comes with the first finding. What was missing before it is unknown.
    expect(sum(below.missed)).toBeGreaterThan(0.7 * upper.count);
    expect(sum(below.missed)).toBeLessThanOrEqual(upper.count);

    const steps = stepsOf(above);
    expect(steps[0].fromMs).toBeLessThan(startMs - seconds(4));
    for (const { fromMs, toMs, seen, damaged } of steps) {
      if (toMs <= startMs || fromMs > startMs + seconds(6.5)) expect(damaged).toBe(0);
      expect(Math.abs(seen - (toMs - fromMs) / 10)).toBeLessThan(5);
    }
  },
);

test('without sequence numbers the loss above is unknown, not none', () => {
  const network = settled({ streams: [{ payload: 'random' }] });
  suffer(network, [loss('r2')]);
  expect(new Set(courseAt(network, 'r1').missed)).toEqual(new Set([null]));
});

test("a long fault's steps grow, and its reporter's restart leaves a gap", () => {
  const network = settled({ topology: { src: ['h'] }, streams: [{ packetsPerSecond: 40 }] });
  network.inject(loss('h'));
  network.run(seconds(150));
  network.host('src').kill();
  network.run(seconds(20));
  network.startAgent('src');
  network.run(seconds(100));
  const { course, incident } = network
    .host('src')
    .journal.findLast((report) => report.incident.kind === 'loss');
  expect(course).toMatchObject({ stepMs: 4000, seen: expect.arrayContaining([null]) });
  expect(course.damaged.length).toBeLessThanOrEqual(MAX_STEPS);
  expect(sum(course.damaged)).toBe(incident.packets.lost);
});

test('what a silence above the first agent has cost lies within that silence', () => {
  const network = settled({ topology: { src: ['r'], r: ['h'] }, without: ['src'] });
  const [{ count }] = suffer(network, [{ kind: 'outage', at: link('r') }], seconds(12));
  const { damaged, missed } = courseAt(network, 'r');
  expect([sum(damaged), sum(missed)]).toEqual([count, count]);
  expect(Math.max(...damaged, ...missed)).toBeLessThan(120);
});

test('an incident that ends because its flow is forgotten says so, and a mended one does not', () => {
  const network = settled({ topology: { src: ['h'] } });
  suffer(network, [loss('h')]);
  network.senders[0].stop();
  network.run(seconds(620));
  expect(network.incidents().map(({ kind, state, lapsed }) => [kind, state, lapsed])).toEqual([
    ['source-silent', 'cleared', true],
    ['loss', 'cleared', undefined],
  ]);
});
