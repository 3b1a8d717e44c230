import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RecentPackets } from '../../src/detect/recent-packets.ts';
import { holds } from '../property.ts';

test('every repeat within half a second is found with its age, and no packet is taken for another', () => {
  const packets = fc.array(fc.tuple(fc.integer({ min: 1, max: 200 }), fc.nat(8)), {
    maxLength: 600,
    size: 'max',
  });
  holds(packets, (arrivals) => {
    const [recent, lastMs] = [new RecentPackets(), new Map()];
    let timeMs = 2 ** 31 - 500;
    const mistakes = arrivals.filter(([id, pauseMs]) => {
      timeMs += pauseMs;
      const trueAgeMs = lastMs.has(id) ? timeMs - lastMs.get(id) : -1;
      const ageMs = recent.note({ id, idCheck: id % 7, timeMs }, 0);
      lastMs.set(id, timeMs);
      return ageMs !== trueAgeMs && !(ageMs === -1 && trueAgeMs >= 500);
    });
    expect(mistakes).toEqual([]);
  });
});
