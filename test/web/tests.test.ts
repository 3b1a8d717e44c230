import { expect, onTestFinished, test } from 'vitest';
import { virtualStage } from '../../dist/sim/stage/virtual-stage.js';
import { link } from '../protocol/story.ts';
import { IS_THOROUGH } from '../thorough.ts';
import { heading, inspect, seen, visit } from './browser.ts';

test.runIf(IS_THOROUGH)(
  'a test is run from the page, and a standing one fills the matrix and its history',
  async () => {
    const stage = await virtualStage({ src: ['r'], r: ['a', 'b', 'c'] });
    onTestFinished(() => stage.close());
    await stage.start();
    await stage.inject({ kind: 'outage', at: link('b') });
    await stage.inject({ kind: 'loss', percent: 10, at: link('c') });
    const { host, port } = await stage.openDoor();
    const page = await visit(`http://${host}:${port}/#/tests`);
    const fill = async (fields) => {
      for (const [label, value] of Object.entries(fields))
        await page.getByLabel(label, { exact: true }).fill(value);
    };

    await fill({ From: 'nobody', Group: '239.9.9.9', 'Duration, s': '3' });
    await page.getByRole('button', { name: 'Run the test' }).click();
    await seen(page, 'there is no agent nobody');
    await fill({ From: 'src' });
    await page.getByRole('button', { name: 'Run the test' }).click();
    await seen(page, 'Ended at');
    await heading(page, 'Incidents');
    expect(await page.locator('td .state').allInnerTexts()).toEqual([
      'nothing',
      'fail',
      'pass',
      'pass',
    ]);
    await inspect(page, 'test');

    await page.getByRole('link', { name: 'Tests' }).click();
    await page.getByLabel('When').selectOption('standing');
    await fill({ From: 'src, a', Name: 'beacon' });
    await page.getByText('Stream and threshold').click();
    await page.getByRole('button', { name: 'Set it up' }).click();
    await seen(page, 'From a');
    await page.getByRole('row', { name: /^b / }).getByTitle('Show its history').last().click();
    await heading(page, 'From src to b on 239.9.9.9');
    await inspect(page, 'tests');
    await page.getByRole('button', { name: 'Stop beacon' }).click();
    await page.getByRole('heading', { name: 'Schedules' }).waitFor({ state: 'detached' });
  },
);
