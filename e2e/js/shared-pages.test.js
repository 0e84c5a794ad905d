import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';

import { buttonOf, coloursOf, eventually, expectAccessible, launch, near, newPage } from './browser.js';
import { api, BLUE, flat, GREEN, RED } from './helpers.js';

const TITLE = '"><b>tall</b>';
let browser;
let album;

before(async () => {
  browser = await launch();
  await api('POST', '/storage/v1/bucket', { name: 'photos' });
  const files = [flat(RED, 200, 400), flat(GREEN, 600, 300), ...Array(29).fill(flat(BLUE, 40, 40))];
  for (const [i, file] of files.entries()) await api('POST', `/storage/v1/object/photos/p${i}`, file);
  await api('PATCH', '/api/images/photos/p0', { title: TITLE });
  const add = files.map((_, i) => ({ bucket: 'photos', key: `p${i}` }));
  album = (await api('POST', '/api/albums', { title: 'Trip', visibility: 'public', add })).share.url;
});
after(() => browser.close());

test('pictures have their own shapes and places before they load', async (t) => {
  const page = await newPage(t, browser);
  let release;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  await page.route(/\?w=/, (route) => released.then(() => route.continue()));
  await page.goto(album, { waitUntil: 'domcontentloaded' });
  const boxes = () =>
    page.locator('figure img').evaluateAll((all) => all.map((m) => m.getBoundingClientRect().toJSON()));
  const early = await boxes();
  const shapes = early.slice(0, 3).map(({ width, height }) => (width / height).toFixed(2));
  assert.deepEqual(shapes, ['0.50', '2.00', '1.00']);
  const placeholder = await page.locator('figure image').first().getAttribute('href');
  const { colours } = await coloursOf(await newPage(t, browser), placeholder, [[0.5, 0.5]]);
  assert.ok(near(colours, [RED]), String(colours));
  release();
  await page.waitForLoadState('load');
  assert.deepEqual(await boxes(), early);
});

test('the viewer steps, swipes, zooms and crosses pages', async (t) => {
  const page = await newPage(t, browser, { viewport: { width: 390, height: 800 } });
  const caption = () => page.locator('.viewer p').textContent();
  const picture = page.locator('.stage img');
  await page.goto(album);
  await page.locator('figure a').first().click();
  assert.equal(await caption(), TITLE);
  await expectAccessible(page);
  await page.keyboard.press('ArrowRight');
  assert.ok(near((await coloursOf(page, await picture.getAttribute('src'), [[0.5, 0.5]])).colours, [GREEN]));
  const swipe = async () => {
    await page.mouse.move(300, 300);
    await page.mouse.down();
    await page.mouse.move(100, 300);
    await page.mouse.up();
  };
  await page.keyboard.press('+');
  assert.equal((await picture.boundingBox()).width, 585);
  await swipe();
  assert.equal(await caption(), 'p1');
  await page.keyboard.press('0');
  await swipe();
  assert.equal(await caption(), 'p2');
  await page.keyboard.press('Escape');
  await eventually(() => page.evaluate(() => history.state), null);
  await page.locator('figure a').last().click();
  await buttonOf(page, 'Next picture').click();
  await page.waitForURL(/page=2/);
  await eventually(caption, 'p30');
});

test('without scripts, links step through the album', async (t) => {
  const page = await newPage(t, browser, { javaScriptEnabled: false });
  await page.goto(album);
  await page.locator('figure a').last().click();
  for (const [name, heading] of [
    ['Next', 'p30'],
    ['Previous', 'p29'],
    ['Previous', 'p28'],
    ['All pictures', 'Trip'],
  ]) {
    await page.getByRole('link', { name }).click();
    await eventually(() => page.locator('h1').textContent(), heading);
  }
});

test("an image's page has its facts, and copies, downloads and embeds", async (t) => {
  const { url, slug } = await api('POST', '/api/shares', { bucket: 'photos', key: 'p0' });
  await fetch(`${url}/view`, { method: 'POST' });
  const page = await newPage(t, browser, { colorScheme: 'dark', permissions: ['clipboard-read', 'clipboard-write'] });
  const clipboard = () => page.evaluate(() => navigator.clipboard.readText());
  await page.goto(url);
  assert.match(await page.locator('.facts').textContent(), /^200 × 400 · Shared \d+ \w+ \d{4} · 1 view$/);
  await expectAccessible(page);
  assert.deepEqual(await page.locator('figure img').boundingBox(), await page.locator('figure').boundingBox());
  await buttonOf(page, 'Copy link').click();
  await eventually(clipboard, url);
  const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('Download').click()]);
  assert.equal(download.suggestedFilename(), 'b-tall-b.jpg');
  await buttonOf(page, 'Embed').click();
  await buttonOf(page, 'Copy HTML').click();
  await eventually(async () => (await clipboard()).startsWith('<a '), true);
  const embedded = await page.evaluate(
    (html) => {
      const image = new DOMParser().parseFromString(html, 'text/html').querySelector('img');
      return [image.alt, image.src.split('/')[4]];
    },
    await clipboard(),
  );
  assert.deepEqual(embedded, [TITLE, slug]);
});

test('Back closes the viewer, and a refused picture is asked for again', async (t) => {
  const page = await newPage(t, browser);
  await page.route(/\?w=\d+$/, (route) => route.fulfill({ status: 429 }), { times: 3 });
  await page.goto(album);
  const loaded = (images) => images.slice(0, 3).map(({ naturalWidth }) => naturalWidth > 0);
  await eventually(() => page.locator('main img').evaluateAll(loaded), [true, true, true]);
  await page.locator('main img').first().click();
  await page.locator('.viewer[open]').waitFor();
  await page.goBack();
  await page.locator('.viewer[open]').waitFor({ state: 'detached' });
  assert.equal(page.url(), album);
});
