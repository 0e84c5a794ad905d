// Shows the cropper on another site, and works it as a user does.

import { once } from 'node:events';
import { createServer } from 'node:http';
import { after, before } from 'node:test';

import { launch, newPage } from './browser.js';
import { base } from './helpers.js';

export const REST_MS = 500;

let browser;

before(async () => {
  browser = await launch();
});
after(() => browser.close());

/** Serves on an origin of its own until the test ends, and returns that origin. */
export async function serve(t, handler) {
  const server = createServer(handler);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close());
  return `http://127.0.0.1:${server.address().port}`;
}

/** Opens a page of another site. */
export async function openSite(t, body, { headers, ...options } = {}) {
  const page = await newPage(t, browser, options);
  const site = await serve(t, (_, response) => {
    response.writeHead(200, { 'content-type': 'text/html; charset=utf-8', ...headers });
    response.end(
      '<!doctype html><html lang="en"><title>Another site</title><meta name="viewport" content="width=device-width">' +
        `<main>${body}</main>`,
    );
  });
  await page.goto(site);
  return page;
}

/** Opens a cropper under the strictest policy that the manual allows. */
export async function openCropper(t, attributes, options, beforeScript = () => {}) {
  const all = { src: `${base}/img/p/chart.png`, ...attributes };
  const markup = Object.entries(all).map(([name, value]) => `${name}="${value}"`);
  const pictures = `${new URL(all.src).origin} blob:`;
  const policy = `default-src 'none'; script-src ${base}; img-src ${pictures}; connect-src ${base}`;
  const body = `<refract-cropper ${markup.join(' ')}></refract-cropper><input type="file" hidden>`;
  const page = await openSite(t, body, { headers: { 'content-security-policy': policy }, ...options });
  await page.evaluate(beforeScript);
  await page.evaluate((script) => {
    window.cropper = document.querySelector('refract-cropper');
    window.events = [];
    window.settled = [];
    for (const type of ['crop', 'rotate', 'change', 'historychange']) {
      addEventListener(type, () => window.events.push(type));
    }
    addEventListener('settle', ({ detail }) => window.settled.push(detail));
    return import(script).then(() => {});
  }, `${base}/studio/cropper.js`);
  await page.locator('.crop').waitFor();
  return page;
}

export const valueOf = (page) => page.locator('refract-cropper').evaluate((cropper) => cropper.value);
export const takeEvents = (page) => page.evaluate(() => window.events.splice(0));
export const takeSettled = (page) => page.evaluate(() => window.settled.splice(0));
export const assign = (page, properties) =>
  page.evaluate((properties) => void Object.assign(window.cropper, properties), properties);

export async function boxOf(page) {
  const { x, y, width, height } = await valueOf(page);
  return [x, y, width, height].map((side) => Math.round(side) + 0);
}

export async function centreOf(locator) {
  const { x, y, width, height } = await locator.boundingBox();
  return { x: x + width / 2, y: y + height / 2 };
}

/** Presses the mouse on an element, and returns a function that moves it to a distance from there. */
export async function press(page, selector) {
  const { x, y } = await centreOf(page.locator(selector));
  await page.mouse.move(x, y);
  await page.mouse.down();
  return (dx, dy, steps = 2) => page.mouse.move(x + dx, y + dy, { steps });
}

export async function drag(page, selector, dx, dy, steps) {
  const moveTo = await press(page, selector);
  await moveTo(dx, dy, steps);
  await page.mouse.up();
}

/** From now on, the page's time passes only by `page.clock.runFor`. */
export async function stopClock(page) {
  await page.clock.install({ time: 0 });
  await page.clock.pauseAt(3_600_000);
}

/** Compares the blob that the page keeps as `window.blob` with the server's image, in mean levels a channel. */
export function compareBlob(page, url) {
  return page.evaluate(async (url) => {
    const response = await fetch(url);
    const drawn = await createImageBitmap(window.blob);
    const served = await createImageBitmap(await response.blob());
    const levelsOf = (image) => {
      const context = new OffscreenCanvas(served.width, served.height).getContext('2d');
      context.drawImage(image, 0, 0);
      return context.getImageData(0, 0, served.width, served.height).data;
    };
    const a = levelsOf(drawn);
    const b = levelsOf(served);
    let total = 0;
    for (let i = 0; i < a.length; i++) total += Math.abs(a[i] - b[i]);
    return {
      type: window.blob.type,
      size: [drawn.width, drawn.height],
      servedSize: [served.width, served.height],
      levels: total / ((a.length * 3) / 4),
    };
  }, url);
}
