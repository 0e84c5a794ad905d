import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';

import { buttonOf, coloursOf, eventually, expectAccessible, launch, near, newPage, openStudio } from './browser.js';
import { api, base, BLUE, flat, GREEN, RED } from './helpers.js';
import { confirm } from './studio.js';

const HOSTILE = '</title><img src=x onerror=alert(1)> &amp; "trip"';
let browser;

before(async () => {
  browser = await launch();
  await api('POST', '/storage/v1/bucket', { name: 'photos' });
  for (const [name, colour] of Object.entries({ r: RED, g: GREEN, b: BLUE })) {
    await api('POST', `/storage/v1/object/photos/${name}`, flat(colour));
  }
  await api('POST', '/storage/v1/object/photos/notes', Buffer.from('text'));
});
after(() => browser.close());

test('an album is made, ordered and shared, and opens signed out without scripts', async (t) => {
  const page = await openStudio(t, browser, 'bucket=photos');
  const order = () => page.locator('.tile .open').allTextContents();
  for (const name of [...'rgb', 'notes']) await page.getByLabel(`Select ${name}`).check();
  await buttonOf(page, 'Add to album').click();
  await page.getByLabel('Title', { exact: true }).fill(HOSTILE);
  await page.keyboard.press('Enter');
  await page.getByText(`Added to ${HOSTILE}`).waitFor();
  await page.getByRole('link', { name: 'Albums' }).click();
  await page.getByRole('link', { name: HOSTILE }).click();
  await buttonOf(page, 'Move b earlier').press('Enter');
  await eventually(order, ['r', 'b', 'g']);
  await page.keyboard.press('Enter');
  await eventually(order, ['b', 'r', 'g']);
  await buttonOf(page, 'g').dragTo(buttonOf(page, 'b'));
  await eventually(order, ['g', 'b', 'r']);
  await buttonOf(page, 'Make r the cover').click();
  await eventually(() => page.locator('.tile:has(.badge) .open').allTextContents(), ['r']);
  await buttonOf(page, 'Remove b from the album').click();
  await eventually(order, ['g', 'r']);
  await buttonOf(page, 'Share').click();
  const url = await page.getByRole('textbox', { name: 'Shared page' }).inputValue();
  await expectAccessible(page);

  const visitor = await newPage(t, browser, { javaScriptEnabled: false });
  await visitor.goto(url);
  assert.deepEqual([await visitor.title(), await visitor.locator('h1').textContent()], [HOSTILE, HOSTILE]);
  const loadedSources = (images) => images.filter((image) => image.naturalWidth).map((image) => image.currentSrc);
  const shown = () => visitor.locator('figure img').evaluateAll(loadedSources);
  await eventually(async () => (await shown()).length, 2);
  const centreOf = async (src) => (await coloursOf(page, src, [[0.5, 0.5]])).colours[0];
  const colours = await Promise.all((await shown()).map(centreOf));
  assert.ok(near(colours, [GREEN, RED]), JSON.stringify(colours));

  const checker = await newPage(t, browser, { colorScheme: 'dark' });
  await checker.goto(url);
  await expectAccessible(checker);
  await buttonOf(page, 'Make private').click();
  await buttonOf(page, 'Share').waitFor();
  assert.equal((await checker.reload()).status(), 403);
  await expectAccessible(checker);
});

test('a view counts once, after two seconds on screen, until the link is revoked', async (t) => {
  const page = await openStudio(t, browser, 'bucket=photos');
  await buttonOf(page, 'r').click();
  await buttonOf(page, 'Share as a page').evaluate((button) => {
    button.click();
    button.click();
  });
  const url = await page.getByRole('textbox', { name: 'Shared page' }).inputValue();
  const visitor = await newPage(t, browser);
  assert.match(url, new RegExp(`^${base}/i/[A-Za-z0-9]{8}$`));
  await visitor.clock.install({ time: 0 });
  await visitor.clock.pauseAt(3_600_000);
  await visitor.goto(url);
  await visitor.evaluate(() => {
    const send = navigator.sendBeacon.bind(navigator);
    window.sent = 0;
    navigator.sendBeacon = (address) => {
      window.sent++;
      return send(address);
    };
  });
  for (const [hidden, milliseconds, sent] of [
    [false, 1999, 0],
    [true, 9000, 0],
    [false, 1999, 0],
    [null, 1, 1],
    [true, 1, 1],
    [false, 9000, 1],
  ]) {
    await visitor.evaluate((value) => {
      if (value === null) return;
      Object.defineProperty(document, 'hidden', { value, configurable: true });
      document.dispatchEvent(new Event('visibilitychange'));
    }, hidden);
    await visitor.clock.runFor(milliseconds);
    assert.equal(await visitor.evaluate(() => window.sent), sent);
  }
  await eventually(async () => (await api('GET', `/api/shares/${url.slice(-8)}`)).views, 1);
  await visitor.clock.resume();
  await expectAccessible(visitor);
  await buttonOf(page, 'Revoke').click();
  await confirm(page, 'Revoke');
  await buttonOf(page, 'Share as a page').waitFor();
  assert.deepEqual((await api('GET', '/api/images/photos/r')).shares, []);
  assert.equal((await visitor.reload()).status(), 404);
});

test('images are added from inside an album, and its link is listed and revoked', async (t) => {
  await api('POST', '/storage/v1/object/photos/trip/far', flat(BLUE));
  const { id, share } = await api('POST', '/api/albums', { title: 'Picked', visibility: 'public' });
  const page = await openStudio(t, browser, `album=${id}`);
  await buttonOf(page, 'Add images').click();
  await page.getByLabel('g', { exact: true }).check();
  await buttonOf(page, 'trip').click();
  await page.getByLabel('far', { exact: true }).check();
  await expectAccessible(page);
  await confirm(page, 'Add');
  await eventually(() => page.locator('.tile .open').allTextContents(), ['g', 'far']);

  await page.getByRole('link', { name: 'Links' }).click();
  const row = page.getByRole('listitem').filter({ hasText: share.url });
  await buttonOf(row, 'Revoke').click();
  await confirm(page, 'Cancel');
  assert.equal((await fetch(share.url)).status, 200);
  await expectAccessible(page);
  await buttonOf(row, 'Revoke').click();
  await confirm(page, 'Revoke');
  await row.waitFor({ state: 'detached' });
  assert.equal((await fetch(share.url)).status, 404);
});
