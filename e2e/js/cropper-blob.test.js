import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';

import { assign, boxOf, compareBlob, drag, openCropper, serve, takeSettled, valueOf } from './cropper-page.js';
import { base } from './helpers.js';

// Mean levels a channel. The browser's filter and the server's differ at edges, which shrinking packs closer.
const toleranceAt = (shrink) => Math.max(2.5, shrink);
const TILTED = 'rotation=12.5&crop=306.79,299.33,675.9,405.38&crop_fit=true';

const pathOf = (key) => join(process.env.ORIGIN, 'p', key);

const keepBlob = (page, options) =>
  page.evaluate(async (options) => {
    window.blob = await window.cropper.toBlob(options);
    return { type: window.blob.type, bytes: window.blob.size };
  }, options);

const rejectionOf = (page, options) =>
  page.evaluate(
    (options) => window.cropper.toBlob(options).catch(({ name, message }) => `${name}: ${message}`),
    options,
  );

/** Holds `toBlob(options)` against the server's image for the cropper's query, and returns the comparison. */
async function expectAsServed(t, page, key, options = {}) {
  const value = await valueOf(page);
  const query = new URLSearchParams(value.query);
  query.set('format', options.type === 'image/jpeg' ? 'jpeg' : 'png');
  if (options.logscale) query.set('logscale', options.logscale);
  if (options.logscaleCurve) query.set('logscale_curve', options.logscaleCurve);
  await keepBlob(page, options);
  const seen = await compareBlob(page, `${base}/img/p/${key}?${query}`);
  const summary = `${decodeURIComponent(query)}: ${seen.size.join('×')}, ${seen.levels.toFixed(2)} levels`;
  t.diagnostic(summary);
  assert.deepEqual(seen.size, seen.servedSize, summary);
  assert.ok(seen.levels < toleranceAt(value.width / seen.size[0]), summary);
  return seen;
}

/** Gives the cropper a file from the disk, and returns the event that follows. */
async function pick(page, key) {
  await page.locator('input[type=file]').setInputFiles(pathOf(key));
  return page.evaluate(
    () =>
      new Promise((resolve) => {
        const report = ({ type, bubbles, detail }) => resolve({ type, bubbles, detail });
        for (const type of ['settle', 'error']) window.cropper.addEventListener(type, report);
        window.cropper.file = document.querySelector('input').files[0];
      }),
  );
}

test("crops and quarter turns have exactly the server's pixels", async (t) => {
  const page = await openCropper(t);
  for (const query of [
    '',
    'crop=110,70,400,300',
    'crop=110.4,70.6,400.5,299.7',
    'crop=799.6,499.6,400.4,300.4',
    'rotation=90',
    'rotation=90&crop=10.3,20.8,300,400',
    'rotation=180&crop=35,60,700,450',
    'rotation=270&crop=135,460,500,650',
  ]) {
    await assign(page, { query });
    const { levels, type } = await expectAsServed(t, page, 'chart.png');
    assert.deepEqual([levels, type], [0, 'image/png'], query);
  }
});

test("a free rotation has the server's pixels", async (t) => {
  const page = await openCropper(t);
  for (const query of ['rotation=3', 'rotation=-31.7', 'rotation=238.3&crop=400,500,400,300', TILTED]) {
    await assign(page, { query });
    await expectAsServed(t, page, 'chart.png');
  }
  const slipped = await compareBlob(page, `${base}/img/p/chart.png?format=png&${TILTED.replace('306', '308')}`);
  assert.ok(slipped.levels > toleranceAt(1), `a slip of two pixels would pass, at ${slipped.levels} levels`);
  await drag(page, '.nw', -400, -300);
  await expectAsServed(t, page, 'chart.png');
});

test("log scaling has the server's sizes and pixels, on both curves", async (t) => {
  const page = await openCropper(t);
  const sizeAt = async (options) => (await expectAsServed(t, page, 'chart.png', options)).size;
  // ln 1200 / ln 1.01 is 712.5, and 21 ln 1200 is 148.9.
  assert.deepEqual(await sizeAt({ logscale: 1.01 }), [712, 475]);
  assert.deepEqual(await sizeAt({ logscale: 2, logscaleCurve: 'soft' }), [148, 99]);
  const slip = 'format=png&crop=8,0,1192,795&logscale=2&logscale_curve=soft';
  const slipped = await compareBlob(page, `${base}/img/p/chart.png?${slip}`);
  assert.deepEqual(slipped.servedSize, [148, 99]);
  assert.ok(slipped.levels > toleranceAt(1200 / 148), `a slip of a pixel would pass, at ${slipped.levels} levels`);
  assert.deepEqual(await sizeAt({ logscale: 1.002 }), [1200, 800]);
  for (const query of ['rotation=90&crop=10.3,20.8,500,900.7', 'crop=50,50,200.6,100', TILTED]) {
    await assign(page, { query });
    await sizeAt({ logscale: 1.02, logscaleCurve: 'log' });
    await sizeAt({ logscale: 1.5, logscaleCurve: 'soft' });
  }
});

test('type and quality reach the encoder, and a JPEG is white where the picture is clear', async (t) => {
  const page = await openCropper(t);
  for (const type of ['image/jpeg', 'image/webp']) {
    const coarse = await keepBlob(page, { type, quality: 0.1 });
    const fine = await keepBlob(page, { type, quality: 0.95 });
    assert.equal(fine.type, type);
    assert.ok(coarse.bytes < fine.bytes);
  }
  await pick(page, 'clear.png');
  await expectAsServed(t, page, 'clear.png');
  await expectAsServed(t, page, 'clear.png', { type: 'image/jpeg' });
});

test('bad log scaling is refused', async (t) => {
  const page = await openCropper(t);
  for (const logscale of [1, 0, -2, NaN, 'much']) {
    assert.match(await rejectionOf(page, { logscale }), /^RangeError: logscale must/);
  }
  assert.match(await rejectionOf(page, { logscale: 2, logscaleCurve: 'steep' }), /^RangeError: logscaleCurve must/);
});

for (const key of ['turned.jpg', 'mirrored.jpg']) {
  test(`the file ${key} is upright by its EXIF orientation`, async (t) => {
    const page = await openCropper(t);
    const { detail } = await pick(page, key);
    assert.deepEqual([detail.width, detail.height], [1200, 800]);
    for (const query of ['crop=110,70,400,300', 'rotation=90&crop=10,20,300,400', TILTED]) {
      await assign(page, { query });
      await expectAsServed(t, page, key);
    }
  });
}

test('a file of 12 megapixels is cut at its full size, or log-scaled', async (t) => {
  const page = await openCropper(t);
  await pick(page, 'large.jpg');
  assert.deepEqual((await expectAsServed(t, page, 'large.jpg', { type: 'image/jpeg' })).size, [4000, 3000]);
  assert.deepEqual((await expectAsServed(t, page, 'large.jpg', { logscale: 1.01 })).size, [833, 625]);
  await assign(page, { query: 'rotation=97&crop=600,700,2000,2600' });
  await expectAsServed(t, page, 'large.jpg', { logscale: 1.01 });
});

test('a file that is no image gives an error, and the next one works', async (t) => {
  const page = await openCropper(t);
  const message = 'The image could not be loaded.';
  assert.deepEqual(await pick(page, 'notes.jpg'), { type: 'error', bubbles: false, detail: { message } });
  await page.getByText(message).waitFor();
  assert.deepEqual(await page.evaluate(() => [window.cropper.value, window.cropper.history]), [null, null]);
  assert.equal(await rejectionOf(page), 'InvalidStateError: The cropper has no picture.');
  await pick(page, 'turned.jpg');
  await expectAsServed(t, page, 'turned.jpg');
});

test('a file takes the place of a reduced src, and gives it back', async (t) => {
  const src = `${base}/img/p/chart.png?width=900`;
  const page = await openCropper(t, { src, 'natural-width': 1200, 'natural-height': 800 });
  await assign(page, { query: 'crop=110,70,400,300' });
  await expectAsServed(t, page, 'chart.png');
  await pick(page, 'clear.png');
  assert.deepEqual(await boxOf(page), [0, 0, 200, 100]);
  assert.deepEqual(await page.evaluate(() => [window.cropper.file.name, window.cropper.canUndo]), ['clear.png', false]);
  await assign(page, { file: null });
  await page.locator('.crop').waitFor();
  assert.deepEqual(await boxOf(page), [0, 0, 1200, 800]);

  await page.evaluate(() => window.cropper.removeAttribute('src'));
  await pick(page, 'clear.png');
  assert.deepEqual(await boxOf(page), [0, 0, 1200, 800]);
  await page.evaluate((src) => window.cropper.setAttribute('src', src), src);
  assert.equal(await page.evaluate(() => window.cropper.file), null);
});

test('only the last of several files counts, and a blob is of the moment it was asked for', async (t) => {
  const page = await openCropper(t);
  await assign(page, { query: 'crop=110,70,400,300' });
  await takeSettled(page);
  await page.locator('input[type=file]').setInputFiles(pathOf('clear.png'));
  await page.evaluate(async () => {
    const asked = window.cropper.toBlob();
    window.cropper.addEventListener('error', () => window.settled.push('error'));
    window.cropper.file = new Blob(['no picture']);
    window.cropper.file = document.querySelector('input').files[0];
    window.blob = await asked;
  });
  await page.locator('.crop').waitFor();
  assert.deepEqual(await takeSettled(page), [{ x: 0, y: 0, width: 200, height: 100, rotation: 0, query: '' }]);
  assert.equal((await compareBlob(page, `${base}/img/p/chart.png?format=png&crop=110,70,400,300`)).levels, 0);
});

test('a src of another origin always shows, but is drawn only with CORS', async (t) => {
  const host = await serve(t, (request, response) => {
    if (request.url === '/open.png') response.setHeader('access-control-allow-origin', '*');
    response.end(readFileSync(pathOf('chart.png')));
  });
  const open = await openCropper(t, { src: `${host}/open.png` });
  await expectAsServed(t, open, 'chart.png');

  const closed = await openCropper(t, { src: `${host}/closed.png` });
  // Chromium logs the refusal as an error.
  closed.removeAllListeners('console');
  assert.match(await rejectionOf(closed), /^SecurityError: .*another origin.*CORS/);
  await closed.locator('.se').press('Shift+ArrowLeft');
  assert.deepEqual(await boxOf(closed), [0, 0, 1080, 800]);
});
