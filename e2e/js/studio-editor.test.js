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
import { api, base, BLUE, GREEN, png, quadrants, RED, userKey, YELLOW } from './helpers.js';
import { bucketWith, confirm, heading, original, PHONE } from './studio.js';

let browser;

before(async () => {
  browser = await launch();
});
after(() => browser.close());

const control = (page, name) => page.locator(`.groups [name=${name}]`);
const openGroup = (page, name) => page.locator('summary', { hasText: name }).click();

async function edit(t, bucket, key, options) {
  const page = await openStudio(t, browser, `bucket=${bucket}&image=${bucket}/${key}`, options);
  await buttonOf(page, 'Edit').click();
  await page.getByLabel('URL', { exact: true }).waitFor();
  return page;
}

/** Waits until the editor's URL gives an image of this size and these quarters. */
async function expectResult(page, size, quarters) {
  const result = async () => {
    const url = await page.getByLabel('URL', { exact: true }).inputValue();
    const { width, height, colours } = await coloursOf(page, url, QUARTERS);
    return [width, height, near(colours, quarters) ? quarters : colours];
  };
  await eventually(result, [...size, quarters]);
}

/** The colours that are drawn on screen at the quarters of an element. */
async function shownBy(locator) {
  const shot = await locator.screenshot();
  const inPage = async ([bytes, spots]) => {
    const image = await createImageBitmap(new Blob([new Uint8Array(bytes)]));
    const context = new OffscreenCanvas(image.width, image.height).getContext('2d');
    context.drawImage(image, 0, 0);
    return spots.map(([x, y]) => [...context.getImageData(x * image.width, y * image.height, 1, 1).data.slice(0, 3)]);
  };
  return locator.page().evaluate(inPage, [[...shot], QUARTERS]);
}
const expectShown = (locator, quarters) => eventually(async () => near(await shownBy(locator), quarters), true);

test('a saved edit keeps its size, format and lock, and shows on tiles and in links', async (t) => {
  await bucketWith('edits', 'one.png');
  const page = await edit(t, 'edits', 'one.png');
  await buttonOf(page, 'Turn 180°').click();
  await buttonOf(page, '2:3').click();
  await control(page, 'width').fill('300');
  await openGroup(page, 'Encoding');
  await control(page, 'quality').fill('best');
  await page.locator('.side .fault').waitFor();
  await control(page, 'quality').fill('70');
  await page.getByRole('button', { name: /^JPEG\s?\d.*B$/ }).click();
  await page.getByText(/300 × 450 JPEG, .*B against .*B/).waitFor();
  await page.getByText('Signed: it stops working on').waitFor();
  await expectResult(page, [300, 450], [YELLOW, BLUE, GREEN, RED]);
  await expectAccessible(page);
  for (let times = 0; times < 2; times++) {
    await page.keyboard.press('Escape');
    await heading(page, 'Discard your changes?');
    await page.keyboard.press('Escape');
    await page.locator('dialog.small').waitFor({ state: 'detached' });
  }
  await buttonOf(page, 'Save').click();
  await page.getByText('The original is unchanged').waitFor();
  await page.keyboard.press('Escape');
  await page.getByText('shown with its saved crop').waitFor();
  await buttonOf(page, 'Copy link').click();
  await page.getByText('Copied').waitFor();
  const link = await page.evaluate(() => navigator.clipboard.readText());
  assert.equal((await fetch(link, { headers: { accept: 'image/webp' } })).headers.get('content-type'), 'image/jpeg');
  assert.equal((await coloursOf(page, link, [])).height, 450);

  await buttonOf(page, 'Edit').click();
  await eventually(() => buttonOf(page, '2:3').getAttribute('aria-pressed'), 'true');
  assert.deepEqual(
    [await control(page, 'width').inputValue(), await control(page, 'format').inputValue()],
    ['300', 'jpeg'],
  );
  await buttonOf(page, 'Turn 90°').click();
  await page.keyboard.press('Escape');
  await confirm(page, 'Discard');
  await page.locator('refract-cropper').waitFor({ state: 'detached' });
  await page.keyboard.press('Escape');
  const tile = page.locator('.tile.loaded');
  await expectShown(tile, [YELLOW, BLUE, GREEN, RED]);
  const { width, height } = await tile.boundingBox();
  assert.ok(Math.abs(height / width - 1.5) < 0.01);
  assert.equal((await api('GET', '/info/edits/one.png')).bytes, original.length);
});

test('every parameter of the URL reference has a control', async (t) => {
  await bucketWith('knobs', 'a.png');
  const manual = await readFile(new URL('../../docs/urls.md', import.meta.url), 'utf8');
  const tables = manual.slice(manual.indexOf('### Size'), manual.indexOf('### Spelling'));
  const firstCells = [...tables.matchAll(/^\| (`[^|]+)\|/gm)].map(([, cell]) => cell.replace(/\(.*?\)/g, ''));
  const documented = firstCells.flatMap((cell) => cell.match(/\w+/g));
  const page = await edit(t, 'knobs', 'a.png');
  const offered = await page.locator('.groups [name]').evaluateAll((all) => all.map(({ name }) => name));
  // The cropper turns the picture, and the others do not change it.
  assert.deepEqual(
    documented.filter((name) => !offered.includes(name)),
    ['rotation', 'download', 'token', 'v'],
  );
  await control(page, 'preset').selectOption('avatar');
  await expectResult(page, [100, 100], [RED, GREEN, BLUE, YELLOW]);
  await openGroup(page, 'Effects');
  assert.deepEqual(await control(page, 'watermark').locator('option').allTextContents(), ['None', 'credit']);
});

test('a click sets the focus, and the slider shows the original', async (t) => {
  await bucketWith('looks', 'a.png');
  const page = await edit(t, 'looks', 'a.png');
  await control(page, 'width').fill('200');
  await openGroup(page, 'Framing');
  await control(page, 'zoom').fill('3');
  await buttonOf(page, 'Focus').click();
  const whole = page.locator('.focus .framed');
  await expectShown(whole, [RED, GREEN, BLUE, YELLOW]);
  const { width, height } = await whole.boundingBox();
  await whole.click({ position: { x: 0.8 * width, y: 0.2 * height } });
  await expectResult(page, [200, 133], [GREEN, GREEN, GREEN, GREEN]);
  await openGroup(page, 'Effects');
  await control(page, 'brightness').fill('0.01');
  const BLACK = [0, 0, 0];
  const compared = page.locator('.framed:has(.divider)');
  await expectShown(compared, [GREEN, BLACK, GREEN, BLACK]);
  await page.getByLabel('Share of the original').fill('100');
  await expectShown(compared, [GREEN, GREEN, GREEN, GREEN]);
});

test('the crop is made on the picture as it is flipped and trimmed', async (t) => {
  await bucketWith('steps');
  const colours = [RED, GREEN, BLUE, YELLOW];
  const bordered = png(3000, 1200, (x, y) =>
    x < 1000 || y < 200 ? [255, 255, 255] : colours[(x >= 2000) + 2 * (y >= 700)],
  );
  await api('POST', '/storage/v1/object/steps/a.png', bordered);
  const page = await edit(t, 'steps', 'a.png');
  await openGroup(page, 'Framing');
  await control(page, 'trim').fill('10');
  await control(page, 'flip').selectOption('h');
  const cropper = page.locator('refract-cropper');
  await expectShown(cropper.locator('.crop'), [GREEN, RED, YELLOW, BLUE]);
  await cropper.evaluate((element) => {
    element.query = `crop=0,0,${element.value.width / 2},${element.value.height}`;
  });
  await expectResult(page, [800, 800], [GREEN, GREEN, YELLOW, YELLOW]);
  await buttonOf(page, 'Save').click();
  await page.getByText('The original is unchanged').waitFor();
  await page.reload();
  await buttonOf(page, 'Edit').click();
  await expectResult(page, [800, 800], [GREEN, GREEN, YELLOW, YELLOW]);
});

test('a batch starts each image at a centred square, and one edit can go to all', async (t) => {
  await bucketWith('batch', 'a.png', 'b.png');
  await api('POST', '/storage/v1/object/batch/c.png', quadrants(500, 1000));
  const page = await openStudio(t, browser, 'bucket=batch', PHONE);
  const savedPictures = async () => {
    const urls = (await page.getByLabel('URLs').inputValue()).split('\n');
    const all = await Promise.all(urls.map((url) => coloursOf(page, url, QUARTERS)));
    await page.keyboard.press('Escape');
    assert.ok(all.every(({ colours }) => near(colours, [RED, GREEN, BLUE, YELLOW])));
    return all.map(({ width, height }) => `${width}×${height}`);
  };
  for (const name of 'abc') await page.getByLabel(`Select ${name}.png`).check();
  await buttonOf(page, 'Edit').click();
  await eventually(() => page.locator('.strip img').count(), 3);
  for (const [i, action] of ['Save and next', 'Skip', 'Save and next'].entries()) {
    await heading(page, `(${i + 1} of 3)`);
    await buttonOf(page, action).click();
  }
  await heading(page, '2 edits saved');
  assert.deepEqual(await savedPictures(), ['600×600', '500×500']);
  assert.equal((await api('GET', '/api/images/batch/b.png')).crop, '');

  await buttonOf(page, 'Edit').click();
  await buttonOf(page.locator('.strip'), 'b.png').click();
  await heading(page, '(2 of 3)');
  await buttonOf(page, '3:2').click();
  await control(page, 'width').fill('300');
  await buttonOf(page, 'Apply to all').click();
  await confirm(page, 'Apply');
  await heading(page, '3 edits saved');
  assert.deepEqual(await savedPictures(), ['300×200', '300×200', '300×200']);
});

test('in a batch, each image keeps its own flip', async (t) => {
  await bucketWith('turns', 'a.png', 'b.png', 'c.png');
  await api('PATCH', '/api/images/turns/c.png', { transform: 'flip=v', shape: 'free' });
  await api('PATCH', '/api/images/turns/a.png', { transform: 'flip=h&crop=0,0,400,600', shape: 'free' });
  await api('PATCH', '/api/images/turns/b.png', { transform: 'crop=0,0,400,600', shape: 'free' });
  const page = await openStudio(t, browser, 'bucket=turns');
  for (const name of 'abc') await page.getByLabel(`Select ${name}.png`).check();
  await buttonOf(page, 'Edit').click();
  await expectResult(page, [400, 600], [GREEN, GREEN, YELLOW, YELLOW]);
  await buttonOf(page, 'Skip').click();
  await expectResult(page, [400, 600], [RED, RED, BLUE, BLUE]);
  await buttonOf(page, 'Skip').click();
  await expectResult(page, [800, 533], [BLUE, YELLOW, RED, GREEN]);
});

test('a bucket that allows only signed transforms works for a user', async (t) => {
  await bucketWith('sealed', 'a.png');
  const page = await newPage(t, browser);
  await page.goto(`${base}/studio/#token=${userKey}`);
  await page.getByRole('link', { name: 'sealed' }).click();
  await page.locator('.tile.loaded').getByRole('button', { name: 'a.png' }).click();
  await buttonOf(page, 'Edit').click();
  assert.equal(await buttonOf(page, 'Save').count(), 0);
  const url = await page.getByLabel('URL', { exact: true }).inputValue();
  const { width, colours } = await coloursOf(page, url, QUARTERS);
  assert.ok(width === 800 && near(colours, [RED, GREEN, BLUE, YELLOW]));
});

test('a flip keeps the subject, and Back asks before it discards', async (t) => {
  await bucketWith('mirror', 'a.png');
  const page = await openStudio(t, browser, 'bucket=mirror');
  await buttonOf(page, 'a.png').click();
  await buttonOf(page, 'Edit').click();
  await page.getByLabel('URL', { exact: true }).waitFor();
  await page.locator('refract-cropper').evaluate((cropper) => {
    cropper.query = 'rotation=90&crop=0,0,600,300';
  });
  await expectResult(page, [600, 300], [BLUE, RED, BLUE, RED]);
  await openGroup(page, 'Framing');
  await control(page, 'flip').selectOption('h');
  await expectResult(page, [600, 300], [RED, BLUE, RED, BLUE]);
  await control(page, 'flip').selectOption('v');
  await expectResult(page, [600, 300], [BLUE, RED, BLUE, RED]);
  await page.goBack();
  await confirm(page, 'Discard');
  await eventually(() => page.locator('dialog').count(), 0);
});

test('in a bucket with bounds, a user gets what it allows', async (t) => {
  await bucketWith('narrow', 'a.png', 'cut.png');
  await api('PATCH', '/api/images/narrow/cut.png', { transform: 'crop=square' });
  const page = await newPage(t, browser, { permissions: ['clipboard-read', 'clipboard-write'] });
  await page.goto(`${base}/studio/#token=${userKey}`);
  await page.getByRole('link', { name: 'narrow' }).click();
  await buttonOf(page, 'cut.png').click();
  await buttonOf(page, 'Copy link').click();
  await page.getByText('without the saved edit').waitFor();
  const link = await page.evaluate(() => navigator.clipboard.readText());
  assert.equal((await coloursOf(page, link, [])).width, 850);
  await buttonOf(page, 'Previous').click();
  await heading(page, 'a.png');
  await buttonOf(page, 'Edit').click();
  await expectResult(page, [640, 427], [RED, GREEN, BLUE, YELLOW]);
});
