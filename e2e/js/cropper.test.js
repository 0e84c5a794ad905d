import assert from 'node:assert/strict';
import { test } from 'node:test';

import { contains } from '../../app/internal/routes/studio/static/cropper/geometry.js';
import { Framing } from '../../app/internal/routes/studio/static/cropper/model.js';
import { buttonOf, expectAccessible } from './browser.js';
import { boxOf, centreOf, drag, openCropper, stopClock, takeEvents, valueOf } from './cropper-page.js';
import { base } from './helpers.js';

/** Runs in the page. It gives Infinity if the served image has another shape than the crop. */
async function compareWithScreen({ screenshot, crop, url }) {
  const bytes = Uint8Array.from(atob(screenshot), (letter) => letter.charCodeAt(0));
  const screen = await createImageBitmap(new Blob([bytes]));
  const response = await fetch(url);
  const served = await createImageBitmap(await response.blob());
  if (Math.abs(((served.width / served.height) * crop.height) / crop.width - 1) > 0.01) return Infinity;
  const levelsOf = (...source) => {
    const context = new OffscreenCanvas(120, 120).getContext('2d');
    context.drawImage(...source, 0, 0, 120, 120);
    // The handles lie over the rim.
    return context.getImageData(8, 8, 104, 104).data;
  };
  const a = levelsOf(screen, crop.x, crop.y, crop.width, crop.height);
  const b = levelsOf(served, 0, 0, served.width, served.height);
  const total = a.reduce((sum, level, i) => sum + Math.abs(level - b[i]), 0);
  return total / ((a.length * 3) / 4);
}

/** The mean difference in levels between the screen inside the crop and the server's image for a query. */
async function difference(page, key, query) {
  await page.mouse.move(0, 0);
  await page.evaluate(() => document.activeElement.blur());
  const screenshot = (await page.screenshot()).toString('base64');
  const crop = await page.locator('.crop').boundingBox();
  return page.evaluate(compareWithScreen, { screenshot, crop, url: `${base}/img/p/${key}?format=png&${query}` });
}

const reducedCopy = { src: `${base}/img/p/turned.jpg?width=900`, 'natural-width': 1200, 'natural-height': 800 };
for (const [name, key, attributes] of [
  ['a PNG', 'chart.png', { src: `${base}/img/p/chart.png` }],
  ['a photo with EXIF rotation', 'turned.jpg', { src: `${base}/img/p/turned.jpg` }],
  ['a reduced copy of that photo', 'turned.jpg', reducedCopy],
]) {
  test(`the server's picture is what the cropper showed, for ${name}`, async (t) => {
    const page = await openCropper(t, attributes);
    const TOLERANCE = 7;
    const expectMatch = async () => {
      const { query } = await valueOf(page);
      const levels = await difference(page, key, query);
      t.diagnostic(`${query}: ${levels.toFixed(1)} levels`);
      assert.ok(levels < TOLERANCE, `${query} differs by ${levels}`);
    };
    await page.getByRole('slider').fill('12.5');
    await expectMatch();
    await drag(page, '.nw', 90, 40);
    await drag(page, '.crop', -400, 25);
    await expectMatch();
    await buttonOf(page, 'Turn 90°').click();
    await page.getByRole('slider').fill('-31.7');
    await buttonOf(page, '4:3').click();
    await drag(page, '.se', -30, -10);
    await expectMatch();
    const { x, y, width, height, rotation } = await valueOf(page);
    assert.deepEqual([rotation, Math.round((300 * width) / height)], [58.3, 400]);
    const slipped = await difference(page, key, `rotation=${rotation}&crop=${[x + 6, y, width, height]}`);
    assert.ok(slipped > TOLERANCE, 'a slip of six pixels would pass');
  });
}

test('no run of edits leaves the image or the minimum, and every query reads back', () => {
  let seed = 1;
  const random = (range) => {
    seed = (seed * 48271) % 2147483647;
    return ((seed / 2147483647) * 2 - 1) * range;
  };
  const sign = () => Math.sign(random(1));
  const edits = [
    (f) => f.tilted(random(50)),
    (f) => f.moved({ x: random(900), y: random(900) }),
    (f) => f.resized({ x: sign(), y: sign() }, { x: random(900), y: random(900) }),
    (f) => f.resized({ x: sign(), y: sign() }, { x: random(900), y: random(900) }, true),
    // These are buttons, which are off when their result is not valid.
    (f) => [f.turned(sign() > 0 ? 90 : 180), f].find(({ valid }) => valid),
    (f) => [f.shaped(Math.max(0, Math.round(random(6)) / 3)), f].find(({ valid }) => valid),
  ];
  for (const { natural, least } of [
    { natural: { w: 1200, h: 800 }, least: { w: 64, h: 64 } },
    { natural: { w: 500, h: 900 }, least: { w: 400, h: 300 } },
  ]) {
    const fresh = new Framing(natural, least, { base: 0, fine: 0, aspect: 0, wanted: null });
    let framing = fresh;
    for (let step = 0; step < 800; step++) {
      const edit = edits[Math.floor(Math.abs(random(edits.length)))];
      framing = edit(framing);
      const inside = contains(framing.crop, framing.image, framing.choice.fine, 1e-3);
      assert.ok(framing.valid && inside, `step ${step}: ${framing.query}`);
      const { box } = fresh.restored(framing.query);
      const readsBack = Object.entries(framing.box).every(([name, value]) => Math.abs(box[name] - value) < 0.1);
      assert.ok(readsBack, `step ${step}: ${framing.query} reads back as ${JSON.stringify(box)}`);
    }
  }
});

test('the minimum size bounds the slider and the quarter turn', async (t) => {
  const page = await openCropper(t);
  const slider = page.getByRole('slider');
  assert.deepEqual(await slider.evaluate(({ min, max, step }) => [min, max, step]), ['-45', '45', '0.1']);
  await page.locator('refract-cropper').evaluate((cropper) => cropper.setAttribute('min-width', 900));
  await slider.press('End');
  // 800 / (1200 sin a + 800 cos a) falls below 3/4 at 13.99°.
  const { rotation, width } = await valueOf(page);
  assert.deepEqual([rotation, Math.floor(width / 10)], [14, 90]);
  assert.equal(await buttonOf(page, 'Turn 90°').isDisabled(), true);
  assert.equal(await buttonOf(page, 'Turn 90°').getAttribute('title'), 'The crop would be too small.');
  assert.equal(await buttonOf(page, 'Turn 180°').isDisabled(), false);
  await buttonOf(page, 'Reset rotation').click();
  assert.equal((await valueOf(page)).query, '');
});

test('a drag counts after 500 ms of rest, and a button at once', async (t) => {
  const page = await openCropper(t);
  const undo = buttonOf(page, 'Undo');
  await stopClock(page);
  assert.deepEqual(await takeEvents(page), ['change']);
  for (let drags = 0; drags < 2; drags++) {
    await drag(page, '.se', -50, -50);
    await page.clock.runFor(499);
  }
  assert.deepEqual([await undo.isDisabled(), new Set(await takeEvents(page))], [true, new Set(['crop', 'change'])]);
  await page.clock.runFor(1);
  assert.deepEqual(await takeEvents(page), ['historychange']);
  const dragged = await valueOf(page);
  await buttonOf(page, 'Turn 180°').click();
  assert.deepEqual(await takeEvents(page), ['historychange', 'crop', 'rotate', 'change']);
  await undo.click();
  assert.deepEqual(await valueOf(page), dragged);
  await undo.click();
  assert.deepEqual([await boxOf(page), await undo.isDisabled()], [[0, 0, 1200, 800], true]);
  await page.keyboard.press('Control+Shift+Z');
  assert.deepEqual(await valueOf(page), dragged);
  await buttonOf(page, 'Reset crop').click();
  assert.deepEqual([await boxOf(page), await buttonOf(page, 'Redo').isDisabled()], [[0, 0, 1200, 800], true]);
});

test('the keyboard moves by 1%, and with Shift by 10%', async (t) => {
  const page = await openCropper(t);
  const crop = page.getByRole('group', { name: /^Crop area/ });
  await buttonOf(page, 'Bottom-right corner').press('Shift+ArrowLeft');
  await page.keyboard.press('ArrowUp');
  assert.deepEqual(await boxOf(page), [0, 0, 1080, 792]);
  await crop.press('ArrowRight');
  await crop.press('Shift+ArrowDown');
  assert.deepEqual(await boxOf(page), [12, 8, 1080, 792]);
  await expectAccessible(page);
});

test('a finger drags a corner', async (t) => {
  const phone = { viewport: { width: 390, height: 760 }, hasTouch: true, isMobile: true };
  const page = await openCropper(t, { aspect: '1:1' }, phone);
  const touch = await page.context().newCDPSession(page);
  const { x, y } = await centreOf(page.locator('.se'));
  const { width } = await page.locator('.crop').boundingBox();
  const touchAt = (type, share) => {
    const touchPoints = [{ x: x - share * width, y: y - share * width }];
    return touch.send('Input.dispatchTouchEvent', { type, touchPoints });
  };
  await touchAt('touchStart', 0);
  await touchAt('touchMove', 0.25);
  await touchAt('touchMove', 0.5);
  await touch.send('Input.dispatchTouchEvent', { type: 'touchEnd', touchPoints: [] });
  await page.waitForFunction(() => document.querySelector('refract-cropper').value.width < 401);
  assert.deepEqual(await boxOf(page), [200, 0, 400, 400]);
});

test('labels and a query may be set before the script has loaded', async (t) => {
  const page = await openCropper(t, {}, {}, () => {
    Object.assign(document.querySelector('refract-cropper'), {
      labels: { undo: '<b>Zurück', tilt: 'Ausrichten', failed: 'Kein Bild' },
      query: 'rotation=90&crop=10,20,300,400',
    });
  });
  assert.deepEqual(await boxOf(page), [10, 20, 300, 400]);
  await buttonOf(page, '<b>Zurück').waitFor();
  await buttonOf(page, 'Redo').waitFor();
  await page.getByRole('slider', { name: 'Ausrichten' }).waitFor();
  const cropper = page.locator('refract-cropper');
  await cropper.evaluate((element, src) => element.setAttribute('src', src), `${base}/img/p/absent`);
  await page.getByText('Kein Bild').waitFor();
  assert.equal(await valueOf(page), null);
});
