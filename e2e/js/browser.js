import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

import axe from 'axe-core';
import { chromium } from 'playwright-core';

import { base, serviceKey } from './helpers.js';

// Far above any expected wait: it turns a hang into a failure.
const WAIT_TIMEOUT_MS = 60_000;

export function launch(...args) {
  const dirs = process.env.PATH.split(delimiter);
  // The headless shell has no windows to draw, so a new page takes a third of the CPU time.
  const names = ['chromium-headless-shell', 'chromium', 'chromium-browser', 'google-chrome'];
  const onPath = names.flatMap((name) => dirs.map((dir) => join(dir, name)));
  return chromium.launch({
    executablePath: process.env.CHROMIUM || onPath.find(existsSync),
    args: ['--disable-gpu', '--disable-quic', ...args],
  });
}

/** Decodes an image in the page, and returns its size and its colour at each of the given shares. */
export function coloursOf(page, url, spots) {
  const inPage = async ([url, spots]) => {
    const response = await fetch(url);
    const image = await createImageBitmap(await response.blob());
    const { width, height } = image;
    const context = new OffscreenCanvas(width, height).getContext('2d');
    context.drawImage(image, 0, 0);
    const colourAt = ([x, y]) => [...context.getImageData(x * width, y * height, 1, 1).data.slice(0, 3)];
    return { width, height, colours: spots.map(colourAt) };
  };
  return page.evaluate(inPage, [url, spots]);
}

export const QUARTERS = [
  [0.2, 0.2],
  [0.8, 0.2],
  [0.2, 0.8],
  [0.8, 0.8],
];
export const near = (a, b, tolerance = 25) => a.flat().every((level, i) => Math.abs(level - b.flat()[i]) <= tolerance);

/** Opens a page for one test, which fails on any exception, console error or breach of the CSP. */
export async function newPage(t, browser, { expectedErrors = /^$/, ...options } = {}) {
  const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, ...options });
  const page = await context.newPage();
  const errors = [];
  context.setDefaultTimeout(WAIT_TIMEOUT_MS);
  page.on('pageerror', (error) => errors.push(error.stack));
  // Chromium also logs each 4xx answer, which a page may well expect.
  page.on('console', (message) => {
    const isExpected = [/status of 4\d\d/, expectedErrors].some((pattern) => pattern.test(message.text()));
    if (message.type() === 'error' && !isExpected) errors.push(message.text());
  });
  t.after(async () => {
    if (process.env.SCREENSHOTS) {
      await page.screenshot({ path: join(process.env.SCREENSHOTS, `${t.name.replace(/\W+/g, '-')}.png`) });
    }
    await context.close();
    assert.deepEqual(errors, []);
  });
  return page;
}

/** Opens the studio, signed in, at a fragment such as "bucket=photos". */
export async function openStudio(t, browser, place, options) {
  const storageState = {
    cookies: [],
    origins: [{ origin: base, localStorage: [{ name: 'refract-token', value: serviceKey }] }],
  };
  const page = await newPage(t, browser, {
    storageState,
    permissions: ['clipboard-read', 'clipboard-write', 'camera'],
    ...options,
  });
  await page.goto(`${base}/studio/#${place}`);
  return page;
}

export const buttonOf = (scope, name) => scope.getByRole('button', { name, exact: true });

/** Waits until a function returns the given value. */
export async function eventually(read, expected) {
  const deadline = Date.now() + WAIT_TIMEOUT_MS;
  for (;;) {
    try {
      return assert.deepEqual(await read(), expected);
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await new Promise((resume) => setTimeout(resume, 30));
    }
  }
}

export async function expectAccessible(page) {
  if (!(await page.evaluate(() => 'axe' in window))) await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ['violations'], preload: false }));
  const serious = violations.filter(({ impact }) => ['serious', 'critical'].includes(impact));
  const errors = serious.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
  assert.deepEqual(errors, []);
}
