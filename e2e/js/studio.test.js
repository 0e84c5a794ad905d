import assert from 'node:assert/strict';
import { readFile } from 'node:fs/promises';
import { after, before, test } from 'node:test';

import { buttonOf, coloursOf, eventually, expectAccessible, launch, near, openStudio, QUARTERS } from './browser.js';
import { api, base, BLUE, flat, GREEN, RED, YELLOW } from './helpers.js';
import { bucketWith, confirm, heading, keysIn, namesOf, original, PHONE } from './studio.js';

const HOSTILE = `<img src=x onerror=alert(1)> & "#?%`;
let browser;

before(async () => {
  browser = await launch();
});
after(() => browser.close());

test('the lightbox edits, copies, downloads and deletes, and search finds a title', async (t) => {
  await bucketWith('shelf', `${HOSTILE}.png`, 'deep/er/second.png', 'third.png');
  const page = await openStudio(t, browser, 'bucket=shelf', { colorScheme: 'dark' });
  await buttonOf(page, 'third.png').click();
  await page.getByText('900 × 600 · PNG').waitFor();
  await buttonOf(page, 'Download').press('ArrowLeft');
  await heading(page, HOSTILE);
  await page.keyboard.press('ArrowRight');
  await heading(page, 'third.png');
  await buttonOf(page, 'Next').click();
  await page.getByLabel('Title', { exact: true }).fill(`Second ${HOSTILE}`);
  await page.getByLabel('Alt text').fill('Four colours');
  await page.keyboard.press('Escape');
  const foundAlts = async () => {
    const { images } = await api('GET', '/api/images/shelf?search=second');
    return images.map(({ alt }) => alt);
  };
  await eventually(foundAlts, ['Four colours', '']);

  await page.getByRole('searchbox').fill('no such thing');
  await heading(page, 'Nothing matches');
  await page.getByRole('searchbox').fill('SECOND');
  await eventually(() => namesOf(page), [`${HOSTILE}.png`, 'second.png']);
  await buttonOf(page, `${HOSTILE}.png`).click();
  assert.equal(await page.getByLabel('Title', { exact: true }).inputValue(), `Second ${HOSTILE}`);
  await page.getByText('Embed').click();
  assert.match(await page.getByLabel('HTML', { exact: true }).inputValue(), /alt="Four colours"/);
  await expectAccessible(page);
  await buttonOf(page, 'Copy link').click();
  await page.getByText(/Copied. Signed: it stops working on .*\d/).waitFor();
  const link = await page.evaluate(() => navigator.clipboard.readText());
  assert.equal((await fetch(link, { headers: { accept: 'image/webp' } })).headers.get('content-type'), 'image/webp');
  const { colours } = await coloursOf(page, link, QUARTERS);
  assert.ok(near(colours, [RED, GREEN, BLUE, YELLOW]));
  const [download] = await Promise.all([page.waitForEvent('download'), buttonOf(page, 'Download').click()]);
  assert.ok(original.equals(await readFile(await download.path())));
  await buttonOf(page, 'Delete').click();
  await confirm(page, 'Delete');
  await eventually(() => namesOf(page), ['second.png']);
});

test('a failure is shown, and can be tried again', async (t) => {
  await bucketWith('flaky', 'a.png');
  const page = await openStudio(t, browser, 'albums');
  const answerOnce = (pattern, answer) => page.route(pattern, (route) => route.fulfill(answer), { times: 1 });
  await answerOnce('**/list-v2/flaky', { status: 408, body: '<html>' });
  await answerOnce('**/previews/flaky/*', { status: 429, headers: { 'retry-after': '0.01' } });
  await page.getByRole('link', { name: 'flaky' }).click();
  await page.getByText('The server answered 408.').waitFor();
  await buttonOf(page, 'Try again').click();
  await page.locator('.tile.loaded').waitFor();
});

test('of 5,000 images one page is listed and few are in the document, and nothing shifts', async (t) => {
  const page = await openStudio(t, browser, 'bucket=many');
  await page.locator('.tile.loaded').first().waitFor();
  const { most, shift, total } = await page.evaluate(async () => {
    const seen = { most: 0, shift: 0, total: document.querySelector('refract-masonry').listing.images.length };
    const shifts = new PerformanceObserver((list) => {
      for (const { value } of list.getEntries()) seen.shift += value;
    });
    shifts.observe({ type: 'layout-shift', buffered: true });
    while (Number.parseInt(document.querySelector('.tile').textContent) < 150) {
      scrollBy(0, 400);
      await new Promise(requestAnimationFrame);
      seen.most = Math.max(seen.most, document.querySelectorAll('.tile').length);
    }
    return seen;
  });
  assert.ok(total === 500 && most <= 60 && shift === 0, JSON.stringify({ total, most, shift }));
  await page.evaluate(() => scrollTo(0, 0));
  await buttonOf(page, '0000.png').waitFor();
  const countColumns = (tiles) => new Set(tiles.map(({ style }) => style.left)).size;
  for (const [width, columns] of [
    [2000, 4],
    [1150, 3],
    [360, 2],
  ]) {
    await page.setViewportSize({ width, height: 800 });
    await eventually(() => page.locator('.tile').evaluateAll(countColumns), columns);
  }
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
});

test('an image has an address, and Back closes it', async (t) => {
  await bucketWith('places', 'trip/a.png', 'trip/b & c.png');
  const page = await openStudio(t, browser, 'bucket=places&folder=trip/');
  await buttonOf(page, 'a.png').click();
  await buttonOf(page, 'Next').click();
  await heading(page, 'b & c.png');
  const address = page.url();
  await page.goBack();
  await page.locator('dialog').waitFor({ state: 'detached' });
  await page.goForward();
  await heading(page, 'b & c.png');
  const other = await openStudio(t, browser, address.split('#')[1]);
  await heading(other, 'b & c.png');
  await buttonOf(other, 'Close').click();
  await eventually(() => other.url(), `${base}/studio/#bucket=places&folder=trip%2F`);
});

test('a folder is sorted, and searched by words and alt text', async (t) => {
  await bucketWith('sorted', 'sub/x.png');
  for (const [name, side] of Object.entries({ 'red-car.png': 900, 'z.png': 300, 'bus_RED.png': 30 })) {
    await api('POST', `/storage/v1/object/sorted/${name}`, flat(RED, side, side));
  }
  await api('PATCH', '/api/images/sorted/z.png', { alt: 'A zebra, grazing' });
  const page = await openStudio(t, browser, 'bucket=sorted');
  await eventually(() => namesOf(page), ['bus_RED.png', 'red-car.png', 'z.png']);
  await page.getByLabel('Sort').selectOption('newest');
  await eventually(() => namesOf(page), ['bus_RED.png', 'z.png', 'red-car.png']);
  await page.getByLabel('Sort').selectOption('size');
  await page.reload();
  await eventually(() => namesOf(page), ['red-car.png', 'z.png', 'bus_RED.png']);
  assert.deepEqual(await page.locator('.folders a').allTextContents(), ['sub']);
  for (const [text, found] of Object.entries({ 'red car': 'red-car.png', 'red-bus': 'bus_RED.png', zebra: 'z.png' })) {
    await page.getByRole('searchbox').fill(text);
    await eventually(() => namesOf(page), [found]);
  }
});

test('files and folders are renamed, moved and deleted', async (t) => {
  await bucketWith('tidy', 'a.png', 'b.png', 'c.png', 'd.png', 'old/c.png', 'old/deep/e.png', 'older/f.png');
  await api('PATCH', '/api/images/tidy/a.png', { title: 'Kept' });
  const page = await openStudio(t, browser, 'bucket=tidy');
  await buttonOf(page, 'a.png').click();
  await buttonOf(page, 'Rename').click();
  await page.getByLabel('Name', { exact: true }).fill('b.png');
  await confirm(page, 'Rename');
  await page.getByText('There is a file named b.png already.').waitFor();
  await page.getByLabel('Name', { exact: true }).fill(' first.png ');
  await confirm(page, 'Rename');
  await page.getByRole('heading', { name: 'first.png' }).waitFor();
  assert.equal(await page.getByLabel('Title', { exact: true }).inputValue(), 'Kept');
  await page.keyboard.press('Escape');

  await page.getByLabel('Select b.png').click();
  await page.getByLabel('Select d.png').click({ modifiers: ['Shift'] });
  await page.getByText('3 selected').waitFor();
  await buttonOf(page, 'Move').click();
  await buttonOf(page, 'old').click();
  await confirm(page, 'Move');
  await page.getByText('1 file stayed.').waitFor();
  await page.getByLabel('Folder', { exact: true }).fill('/new ');
  await expectAccessible(page);
  await confirm(page, 'Move');
  await eventually(() => namesOf(page), ['first.png']);
  assert.deepEqual(await page.locator('.folders a').allTextContents(), ['new', 'old', 'older']);

  await page.getByRole('link', { name: 'old', exact: true }).click();
  await buttonOf(page, 'Rename or move this folder').click();
  await page.getByLabel('Path').fill('new/2025');
  await confirm(page, 'Move');
  await heading(page, '2025');
  const moved = ['b.png', 'c.png', 'd.png', 'deep/e.png'].map((name) => `new/2025/${name}`);
  assert.deepEqual(await keysIn('tidy'), ['first.png', ...moved, 'new/c.png', 'older/f.png']);
  await buttonOf(page, 'Delete this folder').click();
  await page.getByText('it holds 4 files').waitFor();
  await confirm(page, 'Delete');
  await eventually(() => namesOf(page), ['c.png']);
  assert.deepEqual(await keysIn('tidy'), ['first.png', 'new/c.png', 'older/f.png']);
});

/** Keeps matching requests from the server until the returned function is called. */
async function holdBack(page, pattern) {
  let release;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  await page.route(pattern, (route) => released.then(() => route.continue()));
  return release;
}

test('Cancel stops the move and the deletion of a folder, and neither touches its neighbour', async (t) => {
  await bucketWith('halt', ...[...'abcdef'].map((name) => `old/${name}.png`), 'older/g.png');
  const page = await openStudio(t, browser, 'bucket=halt&folder=old');
  await buttonOf(page, 'Rename or move this folder').click();
  await page.getByLabel('Path').fill('new');
  const releaseMoves = await holdBack(page, '**/object/move');
  await Promise.all([page.waitForRequest('**/object/move'), confirm(page, 'Move')]);
  await confirm(page, 'Cancel');
  await page.locator('dialog').waitFor({ state: 'detached' });
  releaseMoves();
  await eventually(() => namesOf(page), ['e.png', 'f.png']);

  await buttonOf(page, 'Delete this folder').click();
  await page.getByText('it holds 2 files').waitFor();
  const releaseListing = await holdBack(page, '**/list-v2/halt');
  await confirm(page, 'Delete');
  await confirm(page, 'Cancel');
  await page.locator('dialog').waitFor({ state: 'detached' });
  const relisted = page.waitForResponse((response) => response.request().postData()?.includes('with_delimiter'));
  releaseListing();
  await relisted;
  assert.deepEqual((await keysIn('halt')).slice(4), ['old/e.png', 'old/f.png', 'older/g.png']);
});

test('Cancel stops a deletion that is under way', async (t) => {
  await bucketWith('spared');
  const tiny = flat(RED, 2, 2);
  for (let n = 100; n < 160; n++) await api('POST', `/storage/v1/object/spared/old/${n}.png`, tiny);
  const page = await openStudio(t, browser, 'bucket=spared&folder=old/');
  await buttonOf(page, 'Delete this folder').click();
  const release = await holdBack(page, '**/object/spared');
  await Promise.all([page.waitForRequest('**/object/spared'), confirm(page, 'Delete')]);
  await confirm(page, 'Cancel');
  await page.locator('dialog').waitFor({ state: 'detached' });
  release();
  await buttonOf(page, '150.png').waitFor();
  assert.equal((await keysIn('spared')).length, 10);
});

test('a folder is not moved up over a subfolder of its own name', async (t) => {
  await bucketWith('nested', 'a/b/x.png', 'a/b/b/x.png');
  const page = await openStudio(t, browser, 'bucket=nested&folder=a/b/');
  await buttonOf(page, 'Rename or move this folder').click();
  await page.getByLabel('Path').fill('a');
  await confirm(page, 'Move');
  await page.getByText('a/b/b/ would take this folder’s place').waitFor();
  assert.deepEqual(await keysIn('nested'), ['a/b/b/x.png', 'a/b/x.png']);
});

test('a title that could not be saved is sent again', async (t) => {
  await bucketWith('titled', 'a.png');
  const page = await openStudio(t, browser, 'bucket=titled&image=titled/a.png');
  const title = page.getByLabel('Title', { exact: true });
  await title.fill('Kept');
  await page.route('**/api/images/**', (route) => route.fulfill({ status: 408 }));
  await title.press('Escape');
  await heading(page, 'Discard your text?');
  await confirm(page, 'Cancel');
  await page.unroute('**/api/images/**');
  await buttonOf(page, 'Close').click();
  await page.locator('dialog').waitFor({ state: 'detached' });
  assert.equal((await api('GET', '/api/images/titled/a.png')).title, 'Kept');
});

test('a finished upload waits for an open editor', async (t) => {
  await bucketWith('patient', 'a.png');
  const page = await openStudio(t, browser, 'bucket=patient');
  const release = await holdBack(page, '**/object/patient/b.png');
  const file = { name: 'b.png', mimeType: 'image/png', buffer: original };
  await page.locator('[type=file]').first().setInputFiles(file);
  await buttonOf(page, 'a.png').click();
  await buttonOf(page, 'Edit').click();
  await page.getByLabel('URL', { exact: true }).waitFor();
  release();
  await page.locator('.good').waitFor();
  await buttonOf(page, 'Save').click();
  await page.getByText('The original is unchanged').waitFor();
  await page.keyboard.press('Escape');
  await page.keyboard.press('Escape');
  await eventually(() => namesOf(page), ['a.png', 'b.png']);
});

test('the place survives a delete, and all of a long folder can be selected', async (t) => {
  const page = await openStudio(t, browser, 'bucket=many');
  const tile = buttonOf(page, '0040.png');
  await eventually(async () => {
    await page.mouse.wheel(0, 300);
    return tile.count();
  }, 1);
  await tile.click();
  const scrolled = await page.evaluate(() => scrollY);
  await buttonOf(page, 'Delete').click();
  await confirm(page, 'Delete');
  await tile.waitFor({ state: 'detached' });
  await page.waitForURL((url) => !url.hash.includes('image='));
  assert.ok(scrolled > 1000);
  assert.equal(await page.evaluate(() => scrollY), scrolled);
  await page.getByLabel('Select 0041.png').click();
  await buttonOf(page, 'Select all').click();
  await page.getByText('4,999 selected').waitFor();
  await buttonOf(page, 'Find all subfolders').waitFor({ state: 'detached' });
  assert.deepEqual(await page.locator('.folders a').allTextContents(), ['zoo']);
});

test('a bucket’s settings are changed', async (t) => {
  await bucketWith('tuned', 'a.png');
  const page = await openStudio(t, browser, 'bucket=tuned');
  await buttonOf(page, 'Bucket settings').click();
  await page.getByLabel('Anyone with').check();
  await page.getByLabel('Largest file').fill('0.5');
  await page.getByLabel('Allowed types').fill('image/png, image/jpeg');
  await confirm(page, 'Save');
  await page.getByTitle('Public').filter({ hasText: 'tuned' }).waitFor();
  const settings = await api('GET', '/storage/v1/bucket/tuned');
  assert.deepEqual([settings.file_size_limit, settings.allowed_mime_types], [500_000, ['image/png', 'image/jpeg']]);
  await buttonOf(page, 'a.png').click();
  await buttonOf(page, 'Copy link').click();
  await page.getByText('Copied', { exact: true }).waitFor();
  assert.equal(await page.evaluate(() => navigator.clipboard.readText()), `${base}/img/tuned/a.png?width=1920`);
});

test('on a phone nothing lies over a tile’s picture', async (t) => {
  await bucketWith('pocket', 'a.png', 'b.png', 'c.png');
  const add = [...'abc'].map((name) => ({ bucket: 'pocket', key: `${name}.png` }));
  const { id } = await api('POST', '/api/albums', { title: 'Pocket', add });
  const covering = (tiles) =>
    tiles.flatMap((tile) => {
      const { bottom } = tile.querySelector('.face').getBoundingClientRect();
      const parts = [...tile.querySelectorAll('.open span, input, .tools, .badge')];
      return parts.filter((part) => part.getBoundingClientRect().top < bottom).map((part) => part.outerHTML);
    });
  for (const place of ['bucket=pocket', `album=${id}`]) {
    const page = await openStudio(t, browser, place, PHONE);
    await eventually(() => page.locator('.tile.loaded').count(), 3);
    assert.deepEqual(await page.locator('.tile').evaluateAll(covering), []);
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  }
});
