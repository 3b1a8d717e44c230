import { expect, onTestFinished, test } from 'vitest';
import { expectLossLocated, expectTree, staffedLab, watchForMore } from './setting.ts';

test('a clock that is set an hour either way gives no incident, and loss is still located', async () => {
  const lab = await staffedLab(
    [
      ['src', 'r1'],
      ['r1', 'h'],
    ],
    ['r1', 'h'],
  );
  onTestFinished(() => lab.close());
  await lab.join('h');
  await expectTree(lab, { r1: null, h: 'r1' });
  for (const seconds of [3600, -7200, 3600]) {
    // Only here is there a kernel whose clock may be set. It refuses to run anywhere else.
    const script = `grep -q 'User Mode Linux' /proc/cpuinfo && date -s @$(($(date +%s) + ${seconds}))`;
    await lab.network.run(undefined, ['sh', '-c', script]);
    await watchForMore();
    expect(await lab.incidents()).toEqual([]);
  }
  for (const agent of lab.agents)
    expect(agent.stderr.match(/the clock has been set/g).length).toBeGreaterThanOrEqual(3);
  await expectLossLocated(lab, 'r1', 'h', ['h']);
});
