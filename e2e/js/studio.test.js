import assert from 'node:assert/strict';
import { readFile } from 'node:fs/promises';
import { after, before, test } from 'node:test';

import {
  buttonOf,
  coloursOf,
  eventually,
  expectAccessible,
  launch,
  near,
  newPage,
  openStudio,
  QUARTERS,
} from './browser.js';
import { api, base, BLUE, flat, GREEN, quadrants, RED, userKey, YELLOW } from './helpers.js';

const HOSTILE = `<img src=x onerror=alert(1)> & "#?%`;
const original = quadrants(900, 600);
const namesOf = (page) => page.locator('.tile .open').allTextContents();
const heading = (page, name) => page.getByRole('heading', { name }).waitFor();
let browser;

before(async () => {
  browser = await launch('--use-fake-device-for-media-stream');
});
after(() => browser.close());

async function bucketWith(name, ...keys) {
  await api('POST', '/storage/v1/bucket', { name });
  for (const key of keys) {
    const path = encodeURI(key).replace(/[#?]/g, encodeURIComponent);
    await api('POST', `/storage/v1/object/${name}/${path}`, original);
  }
}

test('a user signs in, and sees only what is theirs', async (t) => {
  await bucketWith('homes', 'alice/mine.png', 'bob/his.png');
  const page = await newPage(t, browser);
  await page.goto(base);
  await page.getByLabel('Token').fill('not.a.tökén');
  await page.keyboard.press('Enter');
  await page.getByRole('alert').waitFor();
  await expectAccessible(page);
  await page.getByLabel('Token').fill(`“Bearer ${userKey}”`);
  await page.keyboard.press('Enter');
  await page.getByRole('link', { name: 'homes' }).click();
  await eventually(() => page.locator('.folders a').allTextContents(), ['alice']);
  await page.locator('.folders a').click();
  await eventually(() => namesOf(page), ['mine.png']);
  await buttonOf(page, 'Sign out').click();
  await heading(page, 'Sign in');
  await page.goto(`${base}/studio/#token=${userKey}`);
  await buttonOf(page, 'Sign out').waitFor();
  assert.equal(page.url(), `${base}/studio/`);
});

test('dropped files upload three at a time, and one fails alone', async (t) => {
  const page = await openStudio(t, browser, 'albums');
  const held = [];
  await buttonOf(page, 'New bucket').click();
  await page.getByLabel('Name').fill('drops');
  await page.keyboard.press('Enter');
  await heading(page, 'Nothing here yet');
  await page.route('**/object/drops/*', (route) => held.push(route));
  const dropFiles = (bytes) => {
    const dataTransfer = new DataTransfer();
    for (const name of ['a', 'huge', 'b', 'c', 'd']) {
      const content = new Uint8Array(name === 'huge' ? 1.1e6 : bytes);
      dataTransfer.items.add(new File([content], `${name}.png`, { type: 'image/png' }));
    }
    dispatchEvent(new DragEvent('drop', { dataTransfer }));
  };
  await page.evaluate(dropFiles, [...flat(RED)]);
  for (let ended = 0; ended < 5; ended++) {
    await heading(page, `Uploading, ${5 - ended} to go`);
    await eventually(() => held.length, Math.min(ended + 3, 5));
    assert.equal(await page.getByRole('progressbar').count(), 5 - ended);
    await held[ended].continue();
  }
  await heading(page, '4 uploaded, 1 failed');
  assert.match(await page.locator('li:has(.fault)').textContent(), /^huge\.png.*size/);
  await eventually(() => namesOf(page), ['a.png', 'b.png', 'c.png', 'd.png']);
  await expectAccessible(page);

  await page.unrouteAll();
  await page.locator('[type=file]').setInputFiles({ name: 'a.png', mimeType: 'image/png', buffer: flat(BLUE) });
  await buttonOf(page, 'Replace').click();
  const isBlue = (image) => {
    const context = new OffscreenCanvas(1, 1).getContext('2d');
    context.drawImage(image, 0, 0);
    return context.getImageData(0, 0, 1, 1).data[2] > 200;
  };
  await eventually(() => page.locator('.loaded .sharp').first().evaluate(isBlue), true);
});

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
  await page.getByText('Copied').waitFor();
  const link = await page.evaluate(() => navigator.clipboard.readText());
  const { colours } = await coloursOf(page, link, QUARTERS);
  assert.ok(near(colours, [RED, GREEN, BLUE, YELLOW]));
  const [download] = await Promise.all([page.waitForEvent('download'), buttonOf(page, 'Download').click()]);
  assert.ok(original.equals(await readFile(await download.path())));
  await buttonOf(page, 'Delete').click();
  await buttonOf(page.locator('dialog.small'), 'Delete').click();
  await eventually(() => namesOf(page), ['second.png']);
});

test('the editor gives a URL and saves a crop, and leaves the original', async (t) => {
  await bucketWith('edits', 'one.png');
  const page = await openStudio(t, browser, 'bucket=edits');
  await buttonOf(page, 'one.png').click();
  await buttonOf(page, 'Crop').click();
  await buttonOf(page, 'Turn 180°').click();
  await buttonOf(page, '1:1').click();
  await page.getByLabel('Quality').fill('best');
  await page.locator('.side .fault').waitFor();
  await page.getByLabel('Quality').fill('70');
  await page.getByLabel('Width').fill('300');
  await page.getByLabel('Format').selectOption('jpeg');
  await page.getByText(/300 × 300 JPEG, .*B against .*B/).waitFor();
  const served = await coloursOf(page, await page.getByLabel('URL', { exact: true }).inputValue(), QUARTERS);
  assert.ok(served.width === 300 && near(served.colours, [YELLOW, BLUE, GREEN, RED]), JSON.stringify(served));
  await expectAccessible(page);
  await buttonOf(page, 'Save crop').click();
  await page.getByText('The crop is saved').waitFor();
  await page.keyboard.press('Escape');
  await page.getByText('shown with its saved crop').waitFor();
  await buttonOf(page, 'Crop').click();
  const cropperQuery = () => page.locator('refract-cropper').evaluate(({ value }) => value?.query);
  await eventually(cropperQuery, 'rotation=180&crop=150,0,600,600');
  assert.equal((await api('GET', '/info/edits/one.png')).bytes, original.length);
});

test('a batch starts each image at a centred square', async (t) => {
  await bucketWith('batch', 'a.png', 'b.png', 'c.png');
  const page = await openStudio(t, browser, 'bucket=batch', {
    viewport: { width: 390, height: 760 },
    hasTouch: true,
    isMobile: true,
  });
  for (const name of 'abc') await page.getByLabel(`Select ${name}.png`).check();
  await buttonOf(page, 'Crop').click();
  for (const [i, action] of ['Save and continue', 'Skip', 'Save and continue'].entries()) {
    await heading(page, `(${i + 1} of 3)`);
    await buttonOf(page, action).click();
  }
  await heading(page, '2 crops saved');
  for (const url of (await page.getByLabel('URLs').inputValue()).split('\n')) {
    const { width, height, colours } = await coloursOf(page, url, QUARTERS);
    assert.ok(width === 600 && height === 600 && near(colours, [RED, GREEN, BLUE, YELLOW]));
  }
  const { images } = await api('GET', '/api/images/batch');
  const squared = images.map(({ crop }) => /crop=150,0,600,600/.test(crop));
  assert.deepEqual(squared, [true, false, true]);
});

test('a bucket that allows only signed transforms works for a user', async (t) => {
  await bucketWith('sealed', 'a.png');
  const page = await newPage(t, browser);
  await page.goto(`${base}/studio/#token=${userKey}`);
  await page.getByRole('link', { name: 'sealed' }).click();
  await page.locator('.tile.loaded').getByRole('button', { name: 'a.png' }).click();
  await buttonOf(page, 'Crop').click();
  const url = await page.getByLabel('URL', { exact: true }).inputValue();
  const { width, colours } = await coloursOf(page, url, QUARTERS);
  assert.ok(width === 800 && near(colours, [RED, GREEN, BLUE, YELLOW]));
});

test('the camera uploads the square in its guide', async (t) => {
  await bucketWith('shots');
  const page = await openStudio(t, browser, 'bucket=shots');
  await buttonOf(page, 'Take a photo').click();
  const guide = await page.locator('.guide').boundingBox();
  const video = await page.locator('video').elementHandle();
  const side = await video.evaluate(({ videoWidth, videoHeight }) => Math.min(videoWidth, videoHeight));
  const frame = await video.boundingBox();
  assert.ok(Math.abs(guide.width - guide.height) < 1 && Math.abs(guide.height - frame.height) < 1);
  await buttonOf(page, 'Capture').click();
  await page.locator('.tile').waitFor();
  const [name] = await namesOf(page);
  const { width, height, format } = await api('GET', `/info/shots/${name}`);
  const stillFilming = await video.evaluate(({ srcObject }) => srcObject.active);
  assert.deepEqual([width, height, format, stillFilming], [side, side, 'jpeg', false]);
});

test('a failure is shown, and can be tried again', async (t) => {
  await bucketWith('flaky', 'a.png');
  const page = await openStudio(t, browser, 'albums');
  const answerOnce = (pattern, answer) => page.route(pattern, (route) => route.fulfill(answer), { times: 1 });
  await answerOnce('**/list-v2/flaky', { status: 408, body: '<html>' });
  await answerOnce('**/info/flaky/*', { status: 429, headers: { 'retry-after': '0.01' } });
  await page.getByRole('link', { name: 'flaky' }).click();
  await page.getByText('The server answered 408.').waitFor();
  await buttonOf(page, 'Try again').click();
  await page.locator('.tile.loaded').waitFor();
});

test('5,000 images keep the page small, and nothing shifts', async (t) => {
  const page = await openStudio(t, browser, 'bucket=many');
  await page.locator('.tile.loaded').first().waitFor();
  const { most, shift, total } = await page.evaluate(async () => {
    const seen = { most: 0, shift: 0, total: document.querySelector('refract-masonry').images.length };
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
  assert.ok(total === 5000 && most <= 60 && shift === 0, JSON.stringify({ total, most, shift }));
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
