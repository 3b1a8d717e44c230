import { expect, test } from 'vitest';
import { markOf, ticketOf } from '../../src/hierarchy/poll-marks.ts';
import { roundIn } from '../../src/hierarchy/poll-notice.ts';
import { FLOW_KEY, liveStation, statusOf } from '../station/setting.ts';
import { IS_THOROUGH } from '../thorough.ts';
import { inspect, seen, visit } from './browser.ts';

test.runIf(IS_THOROUGH)('the agents page polls, and says what it could not measure', async () => {
  const questions = [];
  const answer = (_, request) => {
    if (request.type !== 'poll') return undefined;
    const { poll, question } = roundIn(request.notice);
    questions.push(question);
    const marks = Object.entries({ r2: 'within', r3: 'unnumbered' }).map(([agent, outcome]) =>
      markOf(ticketOf(agent, poll), new Set([outcome])),
    );
    const excess = { flow: FLOW_KEY, lost: 61, expected: 500, flows: 2, isConfirmed: true };
    return { leftMs: 0, excess, marks, marksHeld: marks.length };
  };
  const { url, tell } = await liveStation([], { answer });
  await tell(statusOf('r1', [{}], { takesPolls: true }));
  for (const name of ['r2', 'r3', 'r4'])
    await tell(statusOf(name, [{ parent: 'r1' }], { takesPolls: name !== 'r4' }));

  const page = await visit(`${url}/#/agents`);
  await page.getByLabel('Who loses more than').fill('5');
  await page.getByLabel('Of this group').fill('10.0.0.1');
  await page.keyboard.press('Enter');
  await seen(page, /expected a multicast group/);
  await page.getByLabel('Of this group').fill('239.1.1.1');
  await page.keyboard.press('Enter');
  await seen(page, /^1 of 4 agents lost more than 5% .*; 1 did not; 2 could not be measured/);
  await seen(page, '61 of 500');
  await seen(page, /Unknown at r4: too old/);
  await seen(page, /As of/);
  await inspect(page, 'poll');
  expect(questions).toEqual([{ loss: 0.05, windowMs: 5000, group: '239.1.1.1' }]);
});
