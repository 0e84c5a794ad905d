// Runs the manual's own examples against `refract demo`. Only the demo's port is replaced.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';

import { buttonOf, coloursOf, eventually, near, QUARTERS } from './browser.js';
import { compareBlob, drag, openSite, REST_MS, stopClock, valueOf } from './cropper-page.js';
import { base, BLUE, GREEN, quadrants, RED, YELLOW } from './helpers.js';
import { renderComponent } from './react-page.js';

const readManual = (name) =>
  readFileSync(new URL(`../../docs/${name}`, import.meta.url), 'utf8').replaceAll('http://127.0.0.1:8080', base);
const recipes = readManual('recipes.md');

/** The block of code that holds the given text. */
function blockWith(text, manual = recipes) {
  const blocks = [...manual.matchAll(/^```\w+\n(.*?)^```/gms)].map(([, code]) => code);
  const found = blocks.filter((code) => code.includes(text));
  assert.equal(found.length, 1, `blocks with ${text}`);
  return found[0];
}

/** Expects an answer of 200 that decodes to more than one colour, and returns its size. */
async function expectPicture(page, path) {
  const url = new URL(path, base).href;
  assert.equal((await fetch(url, { method: 'HEAD' })).status, 200, url);
  const { width, height, colours } = await coloursOf(page, url, QUARTERS);
  assert.ok(new Set(colours.map(String)).size > 1, `${url} is blank`);
  return [width, height];
}

/** Gathers the URLs of the renders that a page asks for from now on. */
function watchRenders(page) {
  const urls = [];
  page.on('request', (request) => {
    if (request.url().includes('width=')) urls.push(request.url());
  });
  return urls;
}

test('every URL that the recipes spell out is a picture', async (t) => {
  const page = await openSite(t, '');
  const urls = recipes.match(/\/img\/[^\s"'`]+/g);
  const templates = urls.filter((url) => url.includes('${'));
  assert.equal(templates.length, 2, "the tests below fill in the loader's and Cropper.js's, and no other");
  for (const url of urls.filter((url) => !templates.includes(url))) {
    const [width] = await expectPicture(page, url);
    const asked = new URL(url, base).searchParams.get('width');
    if (asked) assert.equal(width, Number(asked), url);
  }
});

test("the responsive image has its picture's shape", async (t) => {
  const page = await openSite(t, `<base href="${base}">${blockWith('srcset=')}`);
  const image = page.getByRole('img');
  const stated = [await image.getAttribute('width'), await image.getAttribute('height')].map(Number);
  assert.deepEqual(await expectPicture(page, await image.getAttribute('src')), stated);
});

test("the Next.js loader's URL is a picture", async (t) => {
  const page = await openSite(t, '');
  process.env.NEXT_PUBLIC_REFRACT_URL = base;
  const loader = await import(`data:text/javascript,${encodeURIComponent(blockWith('refractLoader'))}`);
  const [, src, ...size] = recipes.match(/<Image src="(.+?)" width=\{(\d+)\} height=\{(\d+)\}/);
  assert.deepEqual(await expectPicture(page, loader.default({ src, width: size[0] })), size.map(Number));
});

test("Cropper.js's URL is a picture, and so is one with each addition of the table", async (t) => {
  const page = await openSite(t, '');
  const urlFor = new Function('cropper', `${blockWith('getData()')} return url;`);
  const url = urlFor({ getData: () => ({ x: 400.5, y: 300.25, width: 1600, height: 1000, rotate: -15 }) });
  assert.deepEqual(await expectPicture(page, url), [800, 500]);
  const additions = recipes.match(/(?<=^\|.*`)\w+=[^`]+/gm);
  assert.ok(additions.length > 0);
  for (const addition of additions) {
    await expectPicture(page, `${url.split('?')[0]}?crop=5,5,80,80&${addition.replace('=D', '=600')}`);
  }
});

test("the cropper's example starts one render for a drag of 40 moves", async (t) => {
  const page = await openSite(t, blockWith('id="result"', readManual('cropper.md')));
  await page.locator('#result[src]').evaluate((image) => image.decode());
  await stopClock(page);
  const renders = watchRenders(page);
  await drag(page, '.se', -120, -80, 40);
  await page.clock.runFor(REST_MS);
  await page.locator('#result').evaluate((image) => image.decode());
  const { query } = await valueOf(page);
  await eventually(() => renders, [`${base}/img/samples/balloon.jpg?width=400&${query}`]);
  assert.deepEqual(await expectPicture(page, renders[0]), [400, 300]);
});

async function openReactRecipe(t) {
  const page = await openSite(t, `${blockWith('/studio/cropper.js')}<div id="root"></div>`);
  await renderComponent(page, blockWith('PhotoCropper'));
  await page.getByAltText('Preview').waitFor();
  return page;
}

async function save(page) {
  await buttonOf(page, 'Save').click();
  await page.waitForFunction(() => window.blob);
}

test("in React, the cropper previews, steps back and saves the server's picture", async (t) => {
  const page = await openReactRecipe(t);
  const preview = () => page.getByAltText('Preview').getAttribute('src');
  const stepBack = buttonOf(page, 'Step back');
  const untouched = await preview();
  assert.equal(await stepBack.isDisabled(), true);
  await drag(page, '.se', -100, -100, 10);
  const { query } = await valueOf(page);
  await eventually(preview, `${base}/img/samples/balloon.jpg?width=200&${query}`);
  assert.notEqual(await preview(), untouched);
  assert.deepEqual(await expectPicture(page, await preview()), [200, 200]);

  await save(page);
  const seen = await compareBlob(page, `${base}/img/samples/balloon.jpg?${query}&logscale=1.01&format=png`);
  t.diagnostic(`${seen.size.join('×')}, ${seen.levels.toFixed(2)} levels`);
  assert.deepEqual([seen.type, seen.size], ['image/jpeg', seen.servedSize]);
  assert.ok(seen.levels < 3);

  await stepBack.click();
  await eventually(async () => [await preview(), await stepBack.isDisabled()], [untouched, true]);
});

test("in React, the cropper saves the user's own file", async (t) => {
  const page = await openReactRecipe(t);
  const pick = (buffer) =>
    page.getByLabel('Your own photo').setInputFiles({ name: 'own.png', mimeType: 'image/png', buffer });
  const isDisabled = (name) => buttonOf(page, name).isDisabled();
  await buttonOf(page, 'Turn 90°').click();
  await eventually(() => isDisabled('Step back'), false);
  await pick(Buffer.from('no picture'));
  await page.getByText('The image could not be loaded.').waitFor();
  await eventually(async () => [await isDisabled('Save'), await isDisabled('Step back')], [true, true]);

  await pick(quadrants(1500, 1000));
  await buttonOf(page, 'Turn 180°').click();
  await save(page);
  const saved = await coloursOf(page, await page.evaluate(() => URL.createObjectURL(window.blob)), QUARTERS);
  // ln 1000 / ln 1.01 is 694.2.
  assert.deepEqual([saved.width, saved.height], [694, 694]);
  assert.ok(near(saved.colours, [YELLOW, BLUE, GREEN, RED]), String(saved.colours));
});
