import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import axe from 'axe-core';
import { expect, onTestFinished } from 'vitest';
import { launchChromium } from '../../bench/browser.ts';
import { soon } from '../station/setting.ts';

const SIZES = { phone: { width: 390, height: 800 }, laptop: { width: 1366, height: 768 } };

/** A page in Chromium. The test fails if it throws, breaks its own policy, or loads anything from elsewhere. */
export async function visit(url) {
  const browser = await launchChromium();
  const context = await browser.newContext({ viewport: SIZES.laptop, timezoneId: 'UTC' });
  const page = await context.newPage();
  const faults = [];
  page.setDefaultTimeout(45_000);
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('dialog', (dialog) => faults.push(`dialog: ${dialog.message()}`));
  page.on(
    'console',
    (message) => /Content Security/.test(message.text()) && faults.push(message.text()),
  );
  page.on(
    'request',
    (request) =>
      new URL(request.url()).origin !== new URL(url).origin && faults.push(request.url()),
  );
  onTestFinished(async () => {
    await browser.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  return page;
}

export const seen = (page, text) => page.getByText(text).first().waitFor();
export const heading = (page, name) => page.getByRole('heading', { name }).first().waitFor();
export const shaded = (page) => page.locator('.node:is(.affected, .down) .label').allTextContents();

/** The view fits a phone and a laptop, and axe finds no fault in either theme. SCREENSHOTS names a folder for pictures. */
export async function inspect(page, name) {
  await page.evaluate(`window.axe || (() => {${axe.source}})()`);
  for (const [size, colorScheme] of [
    ['phone', 'dark'],
    ['laptop', 'light'],
  ]) {
    await page.setViewportSize(SIZES[size]);
    await page.emulateMedia({ colorScheme });
    await page.locator(`html[data-theme=${colorScheme}]`).waitFor();
    await soon(() => page.evaluate('document.documentElement.scrollWidth <= innerWidth'));
    const { violations } = await page.evaluate(`axe.run({ runOnly: ['wcag2a', 'wcag2aa'] })`);
    expect(violations.map(({ id, nodes }) => `${name} ${size}: ${id} in ${nodes[0].html}`)).toEqual(
      [],
    );
    if (!process.env.SCREENSHOTS) continue;
    mkdirSync(process.env.SCREENSHOTS, { recursive: true });
    await page.screenshot({
      path: join(process.env.SCREENSHOTS, `${name}-${size}.png`),
      fullPage: true,
    });
  }
}
