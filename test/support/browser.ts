import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import axe from 'axe-core';
import type { Browser, BrowserContextOptions, Page } from 'playwright-core';
import { outputOf } from './probe.ts';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];

/** Ubuntu's chromium-browser may be a script that only says how to install the snap. */
export const findChromium = () =>
  (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => NAMES.map((name) => join(folder, name)))
    .find((path) => existsSync(path) && /^(Chromium|Google Chrome\D*) \d+\./m.test(outputOf([path, '--version'])));

export const CHROMIUM = findChromium();

export async function launchBrowser(): Promise<Browser> {
  if (!CHROMIUM) throw new Error(`There is no browser on the PATH. Install one of: ${NAMES.join(', ')}.`);
  const { chromium } = await import('playwright-core');
  return chromium.launch({ executablePath: CHROMIUM, args: ['--disable-gpu', '--disable-quic'] });
}

/** A page in a fresh profile. `problems` gathers its errors, what its policy blocks, and requests to other hosts. */
export async function openPage(browser: Browser, baseURL: string, options: BrowserContextOptions = {}) {
  const context = await browser.newContext({ baseURL, viewport: { width: 1360, height: 860 }, ...options });
  context.setDefaultTimeout(60_000);
  const page = await context.newPage();
  const problems: string[] = [];
  page.on('console', (message) => {
    if (['error', 'warning'].includes(message.type())) problems.push(`${message.text()} ${message.location().url}`);
  });
  page.on('pageerror', (error) => problems.push(String(error.stack)));
  page.on('request', (request) => {
    if (!request.url().startsWith(`${baseURL}/`)) problems.push(`It asked for ${request.url()}`);
  });
  return { page, problems };
}

/** Until the page has its heading and nothing on it has been loading for two frames, since one answer leads to the next question. */
export async function settled(page: Page): Promise<void> {
  await page.locator('h1').waitFor();
  await page.evaluate(`(async () => {
    for (let calm = 0; calm < 3; calm = document.querySelector('[aria-busy=true]') ? 0 : calm + 1)
      await new Promise(requestAnimationFrame);
  })()`);
}

/** What axe finds serious or critical. */
export async function barriersOf(page: Page): Promise<string[]> {
  await page.evaluate(axe.source);
  return page.evaluate(`axe.run({ resultTypes: ['violations'], preload: false }).then(({ violations }) => violations
    .filter(({ impact }) => impact === 'serious' || impact === 'critical')
    .map(({ id, nodes }) => id + ': ' + nodes[0].html.slice(0, 200) + ' ' + nodes[0].failureSummary))`);
}
