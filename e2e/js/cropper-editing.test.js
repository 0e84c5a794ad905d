import assert from 'node:assert/strict';
import { test } from 'node:test';

import { contains } from '../../app/internal/routes/studio/static/cropper/geometry.js';
import { buttonOf } from './browser.js';
import {
  assign,
  boxOf,
  centreOf,
  drag,
  openCropper,
  press,
  REST_MS,
  stopClock,
  takeEvents,
  takeSettled,
  valueOf,
} from './cropper-page.js';
import { base } from './helpers.js';

const settledQueries = async (page) => (await takeSettled(page)).map(({ query }) => query);
const historyOf = (page) =>
  page.evaluate(() => {
    const { history, canUndo, canRedo } = window.cropper;
    return { ...history, canUndo, canRedo };
  });
const setAttribute = (page, name, value) =>
  page.evaluate((pair) => window.cropper.setAttribute(...pair), [name, value]);

function expectNear(actual, expected, tolerance) {
  const isNear = expected.every((number, i) => Math.abs(actual[i] - number) <= tolerance);
  assert.ok(isNear, `${actual} is not ${expected}`);
}

for (const selector of ['.se', '.crop', 'input[type=range]']) {
  test(`a drag of ${selector} settles once, however long it pauses`, async (t) => {
    const page = await openCropper(t);
    await assign(page, { query: 'crop=300,200,600,400' });
    assert.deepEqual(await settledQueries(page), ['', 'crop=300,200,600,400']);
    await stopClock(page);
    await takeEvents(page);
    const moveTo = await press(page, selector);
    for (const distance of [-20, -40, -60]) {
      await moveTo(distance, distance, 4);
      await page.clock.runFor(3 * REST_MS);
    }
    const changes = (await takeEvents(page)).filter((type) => type === 'change');
    assert.ok(changes.length >= 12, `${changes.length} changes`);
    await page.mouse.up();
    assert.deepEqual(await takeSettled(page), []);
    await page.clock.runFor(REST_MS);
    const value = await valueOf(page);
    assert.deepEqual(await takeSettled(page), [value]);
    const past = ['', 'crop=300,200,600,400'];
    assert.deepEqual(await historyOf(page), { past, present: value.query, future: [], canUndo: true, canRedo: false });
    await moveTo(-90, -90);
    await page.clock.runFor(REST_MS);
    assert.deepEqual([await valueOf(page), await takeSettled(page)], [value, []]);
  });
}

test('a touch that is cancelled settles too', async (t) => {
  const page = await openCropper(t, {}, { hasTouch: true });
  await stopClock(page);
  await takeSettled(page);
  const touch = await page.context().newCDPSession(page);
  const send = (type, ...touchPoints) => touch.send('Input.dispatchTouchEvent', { type, touchPoints });
  const { x, y } = await centreOf(page.locator('.se'));
  await send('touchStart', { x, y });
  await send('touchMove', { x: x - 100, y: y - 100 });
  await send('touchCancel');
  await page.clock.runFor(REST_MS);
  const value = await valueOf(page);
  assert.ok(value.width < 1200);
  assert.deepEqual(await takeSettled(page), [value]);
});

test('keys settle after a rest, buttons at once, and what changes nothing never', async (t) => {
  const page = await openCropper(t);
  await stopClock(page);
  await takeSettled(page);
  await buttonOf(page, 'Reset rotation').click();
  await page.locator('.se').press('Shift+ArrowLeft');
  await page.locator('.se').press('Shift+ArrowUp');
  assert.deepEqual(await settledQueries(page), []);
  await page.clock.runFor(REST_MS);
  assert.deepEqual(await settledQueries(page), ['crop=0,0,1080,720']);
  await page.locator('.se').press('Shift+ArrowUp');
  await buttonOf(page, 'Turn 180°').click();
  assert.deepEqual(await settledQueries(page), ['rotation=180&crop=120,160,1080,640']);
});

test('a click on the crop is no step', async (t) => {
  const page = await openCropper(t);
  await stopClock(page);
  await takeSettled(page);
  await drag(page, '.crop', 0, 0);
  await page.clock.runFor(REST_MS);
  assert.deepEqual([await settledQueries(page), (await historyOf(page)).canUndo], [[], false]);
});

test('history, canUndo and canRedo follow each step', async (t) => {
  const page = await openCropper(t);
  const [first, second, third] = ['crop=0,0,100,100', 'rotation=90', 'rotation=180'];
  assert.deepEqual(await historyOf(page), { past: [], present: '', future: [], canUndo: false, canRedo: false });
  for (const query of [first, second, third]) await assign(page, { query });
  for (let undone = 0; undone < 2; undone++) await page.evaluate(() => window.cropper.undo());
  const midway = { past: [''], present: first, future: [second, third], canUndo: true, canRedo: true };
  assert.deepEqual(await historyOf(page), midway);
  await page.evaluate(() => window.cropper.history.past.pop());
  assert.deepEqual(await historyOf(page), midway);
  await page.evaluate(() => window.cropper.redo());
  await buttonOf(page, 'Reset rotation').click();
  const branched = { past: ['', first, second], present: '', future: [], canUndo: true, canRedo: false };
  assert.deepEqual(await historyOf(page), branched);
  assert.deepEqual(await settledQueries(page), ['', first, second, third, second, first, second, '']);

  await takeEvents(page);
  await setAttribute(page, 'aspect', '1:1');
  const fresh = { past: [], present: 'crop=200,0,800,800', future: [], canUndo: false, canRedo: false };
  assert.deepEqual([await historyOf(page), await takeEvents(page)], [fresh, ['historychange', 'change']]);
});

test('a drag ends with its picture', async (t) => {
  const page = await openCropper(t);
  const moveTo = await press(page, '.se');
  await moveTo(-30, -30);
  await setAttribute(page, 'src', `${base}/img/p/chart.png?width=600`);
  await page.waitForFunction(() => window.cropper.value);
  await moveTo(-60, -60);
  await page.mouse.up();
  assert.deepEqual(await boxOf(page), [0, 0, 600, 400]);
});

const centreOfCrop = ({ x, y, width, height }) => [x + width / 2, y + height / 2];

for (const way of ['centered', 'Alt']) {
  for (const [rotation, aspect] of [
    [0, 'free'],
    [0, '3:2'],
    [20, 'free'],
    [-107.5, '3:2'],
  ]) {
    test(`${way} keeps the centre at ${rotation}° with the aspect ${aspect}`, async (t) => {
      const page = await openCropper(t, { aspect, ...(way === 'centered' && { centered: '' }) });
      await assign(page, { query: `rotation=${rotation}&crop=400,400,300,200` });
      if (way === 'Alt') await page.keyboard.down('Alt');
      const before = await valueOf(page);
      const scale = (await page.locator('.crop').boundingBox()).width / before.width;
      const expectCentred = async () => {
        const value = await valueOf(page);
        expectNear(centreOfCrop(value), centreOfCrop(before), 1e-6);
        if (aspect !== 'free') expectNear([value.width / value.height], [1.5], 1e-6);
        return value;
      };

      await drag(page, '.ne', 20, -5);
      const grown = await expectCentred();
      const width = 300 + 40 / scale;
      expectNear([grown.width, grown.height], [width, aspect === 'free' ? 200 + 10 / scale : width / 1.5], 0.5);

      await drag(page, '.sw', -400, 300);
      const largest = await expectCentred();
      const [sin, cos] = [Math.sin, Math.cos].map((f) => Math.abs(f((rotation * Math.PI) / 180)));
      const [x, y] = centreOfCrop(largest);
      const offset = { x: x - (1200 * cos + 800 * sin) / 2, y: y - (1200 * sin + 800 * cos) / 2 };
      const fits = (more) =>
        contains({ ...offset, w: largest.width + more, h: largest.height + more }, { w: 1200, h: 800 }, rotation, 1e-3);
      assert.deepEqual([fits(0), fits(1)], [true, false]);

      await drag(page, '.nw', 400, 300);
      const smallest = await expectCentred();
      expectNear([smallest.width, smallest.height], [aspect === 'free' ? 64 : 96, 64], 1e-6);
    });
  }
}

test('centered and Alt come and go without a reset, and work with the keys', async (t) => {
  const page = await openCropper(t, {}, {}, () => {
    document.querySelector('refract-cropper').centered = true;
  });
  await page.locator('.se').press('Shift+ArrowLeft');
  assert.deepEqual(await boxOf(page), [120, 0, 960, 800]);
  await assign(page, { centered: false });
  assert.equal(await page.locator('refract-cropper').getAttribute('centered'), null);
  await page.locator('.se').press('Alt+Shift+ArrowUp');
  assert.deepEqual(await boxOf(page), [120, 80, 960, 640]);
  const moveTo = await press(page, '.se');
  await page.keyboard.down('Alt');
  await moveTo(-20, -20);
  expectNear(centreOfCrop(await valueOf(page)), [600, 400], 1e-6);
  await page.keyboard.up('Alt');
  await moveTo(-30, -30);
  assert.deepEqual((await boxOf(page)).slice(0, 2), [120, 80]);
});
