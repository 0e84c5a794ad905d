import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, test } from 'node:test';

import { buttonOf, coloursOf, eventually, expectAccessible, launch, near, openStudio, QUARTERS } from './browser.js';
import { api, base, BLUE, flat, GREEN, RED, serviceKey, YELLOW } from './helpers.js';
import { bucketWith, heading, keysIn, namesOf, original } from './studio.js';

const PIECE = 6 << 20;
const choose = (page, name, buffer, input = page.locator('[type=file]').first()) =>
  input.setInputFiles({ name, mimeType: 'image/png', buffer });
let browser;

before(async () => {
  browser = await launch('--use-fake-device-for-media-stream', '--use-fake-ui-for-media-stream');
});
after(() => browser.close());

test('dropped files upload three at a time, and one fails alone', async (t) => {
  const page = await openStudio(t, browser, 'albums');
  const held = [];
  await buttonOf(page, 'New bucket').click();
  await page.getByLabel('Name').fill('drops');
  await page.keyboard.press('Enter');
  await heading(page, 'Nothing here yet');
  await api('PUT', '/storage/v1/bucket/drops', { file_size_limit: 1e6 });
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
  await choose(page, 'a.png', flat(BLUE));
  await buttonOf(page, 'Replace').click();
  const isBlue = (image) => {
    const context = new OffscreenCanvas(1, 1).getContext('2d');
    context.drawImage(image, 0, 0);
    return context.getImageData(0, 0, 1, 1).data[2] > 200;
  };
  await eventually(() => page.locator('.loaded .sharp').first().evaluate(isBlue), true);
});

test('a clash can keep both, and an empty file or one that is no image is named', async (t) => {
  await bucketWith('clash', 'a.png', 'a-2.png');
  const page = await openStudio(t, browser, 'bucket=clash');
  const limited = { status: 429, headers: { 'retry-after': '0.01' } };
  await page.route('**/object/clash/*', (route) => route.fulfill(limited), { times: 2 });
  await choose(page, 'a.png', flat(BLUE));
  await buttonOf(page, 'Keep both').click();
  await page.getByText('Kept as a-3.png').waitFor();
  await choose(page, 'empty.png', Buffer.alloc(0));
  await page.getByText('This file is empty').waitFor();
  await choose(page, 'notes.png', Buffer.from('Only a text.'));
  await page.getByText(/Stored, but it cannot be shown: .*image/).waitFor();
  await buttonOf(page, 'Delete').click();
  await eventually(() => namesOf(page), ['a-2.png', 'a-3.png', 'a.png']);
  assert.equal((await api('GET', '/info/clash/a.png')).bytes, original.length);
});

test('a large file resumes after a cut and after a reload, and can be cancelled', async (t) => {
  await bucketWith('large');
  const folder = await mkdtemp(join(tmpdir(), 'refract-'));
  t.after(() => rm(folder, { recursive: true }));
  const content = Buffer.concat([original, randomBytes(2 * PIECE)]);
  const path = join(folder, 'big.png');
  await writeFile(path, content);
  const page = await openStudio(t, browser, 'bucket=large', { expectedErrors: /ERR_FAILED/ });
  const offsets = [];
  let heldFrom = 2 * PIECE;
  await page.route('**/upload/resumable/*', (route) => {
    if (route.request().method() !== 'PATCH') return route.continue();
    const offset = Number(route.request().headers()['upload-offset']);
    offsets.push(offset / PIECE);
    if (offsets.length === 2) return route.abort();
    return offset < heldFrom ? route.continue() : undefined;
  });
  const upload = () => page.locator('[type=file]').first().setInputFiles(path);
  await upload();
  await eventually(() => offsets, [0, 1, 1, 2]);
  page.once('dialog', (warning) => warning.accept());
  await page.reload();
  heldFrom = Infinity;
  await upload();
  await heading(page, '1 uploaded');
  assert.deepEqual(offsets, [0, 1, 1, 2, 2]);
  const stored = await fetch(`${base}/img/large/big.png`, { headers: { authorization: `Bearer ${serviceKey}` } });
  assert.ok(content.equals(Buffer.from(await stored.arrayBuffer())));

  heldFrom = PIECE;
  await upload();
  await buttonOf(page, 'Keep both').click();
  await eventually(() => offsets.slice(5), [0, 1]);
  const termination = page.waitForResponse((response) => response.request().method() === 'DELETE');
  await buttonOf(page, 'Cancel big.png').click();
  assert.equal((await termination).status(), 204);
  await heading(page, '1 uploaded, 1 cancelled');
  assert.deepEqual(await keysIn('large'), ['big.png']);
});

test('a file is cropped before it is uploaded', async (t) => {
  await bucketWith('cut');
  await api('PUT', '/storage/v1/bucket/cut', { public: true });
  const page = await openStudio(t, browser, 'bucket=cut');
  const input = page.locator('[type=file][accept*=image]');
  await choose(page, 'a.png', original, input);
  await buttonOf(page, 'Turn 180°').click();
  await buttonOf(page, '2:3').click();
  await buttonOf(page, 'Upload the crop').click();
  await heading(page, '1 uploaded');
  const { width, height, colours } = await coloursOf(page, `${base}/img/cut/a.png`, QUARTERS);
  assert.ok(width === 400 && height === 600 && near(colours, [YELLOW, BLUE, GREEN, RED]));
  await choose(page, 'odd.png', Buffer.from('Only a text.'), input);
  await page.getByText('This browser cannot show the file').waitFor();
});

test('a photo is cropped before it is uploaded, from the square in the camera’s guide', async (t) => {
  await bucketWith('shots');
  const page = await openStudio(t, browser, 'bucket=shots');
  await buttonOf(page, 'Take a photo').click();
  const guide = await page.locator('.guide').boundingBox();
  const video = await page.locator('video').elementHandle();
  const side = await video.evaluate(({ videoWidth, videoHeight }) => Math.min(videoWidth, videoHeight));
  const frame = await video.boundingBox();
  assert.ok(Math.abs(guide.width - guide.height) < 1 && Math.abs(guide.height - frame.height) < 1);
  await buttonOf(page, 'Capture').click();
  await buttonOf(page, 'Upload the crop').click();
  await page.locator('.tile').waitFor();
  const [name] = await namesOf(page);
  const { width, height, format } = await api('GET', `/info/shots/${name}`);
  const stillFilming = await video.evaluate(({ srcObject }) => srcObject.active);
  assert.deepEqual([width, height, format, stillFilming], [side, side, 'jpeg', false]);
});
