import { expect, test } from 'vitest';
import { running } from '../station/setting.ts';
import { heading, inspect, seen, shaded, visit } from '../web/browser.ts';

test('a link that is broken in the lab is marked without a reload, with its evidence and its past', async () => {
  const demo = await running(['demo', '--serve', '--http', '127.0.0.1:0'], /Watch at (\S+) /);
  expect(demo.output()).toContain('in namespaces');
  const page = await visit(demo.match);
  let loads = 0;
  page.on('load', () => loads++);
  const sign = page.getByRole('link', { name: 'Loss on the link to r3' });
  const calm = () => heading(page, 'No open incidents');

  await page.getByLabel('Link', { exact: true }).selectOption('r1 → r3');
  await page.getByRole('button', { name: 'Break it' }).click();
  await sign.waitFor();
  // The demo's own first fault may still be clearing.
  await page.getByRole('link', { name: 'Loss on the link to r2' }).waitFor({ state: 'detached' });
  await heading(page, '1 open incident');
  await heading(page, /^The link from r1 to r3 is losing [\d.]+% of packets\.$/);
  expect(await shaded(page)).toEqual(['r3', 'h2', 'h3']);
  await inspect(page, 'lab-overview');

  await sign.click();
  await page.getByRole('img', { name: 'Above the fault, at r1. None missing' }).waitFor();
  await page
    .getByRole('img', { name: /^Below the fault, at r3\. [1-9]\d* lost/ })
    .locator('rect.bar')
    .first()
    .waitFor();
  await seen(page, 'r1, live.');
  await page.getByLabel('Your name').fill('night shift');
  await page.getByRole('button', { name: 'Acknowledge' }).click();
  await heading(page, 'Acknowledged');
  await seen(page, /^Unicast gets through from r\d to r\d \(\S+\), and back\./);
  await page.getByLabel('Run').selectOption('Ping');
  await page.getByRole('button', { name: 'Run it' }).click();
  await heading(page, /^Ping from r3 to 198\.18\.1\.1/);
  await seen(page, /^1 of 1 answered/);
  await inspect(page, 'lab-incident');

  await page.getByRole('link', { name: 'Agents', exact: true }).click();
  await page.getByRole('row', { name: /^h2 .* [1-9][\d.]*% / }).waitFor();
  await page.getByRole('link', { name: 'Overview' }).click();
  await page.getByRole('button', { name: 'Mend r1 → r3' }).click();
  await calm();
  await sign.waitFor({ state: 'detached' });

  // Back over its clearing, to a moment at which it was open.
  await expect
    .poll(async () => (await sign.isVisible()) || page.keyboard.press('['), {
      interval: 1000,
      timeout: 30_000,
    })
    .toBe(true);
  await seen(page, 'As it was at');
  await inspect(page, 'lab-past');
  await page.getByRole('link', { name: 'Back to now' }).click();
  await calm();
  await sign.waitFor({ state: 'detached' });
  expect(loads).toBe(0);
});
