import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';

import axe from 'axe-core';

import { Interval, parse } from '../../app/internal/ops/admin/live/metrics.js';
import { launch } from './browser.js';

const { REFRACT_URL, REFRACT_ADMIN_URL, SCREENSHOTS } = process.env;

test('rates and quantiles come from the difference of two scrapes', () => {
  const scrape = (at, fast, all) =>
    parse(
      `# HELP t Time.\nt_bucket{k="a",le="1"} ${fast}\nt_bucket{k="a",le="3"} ${all}\nt_bucket{k="a",le="+Inf"} ${all}\nt_count{k="a"} ${all}\n`,
      at,
    );
  const interval = new Interval(scrape(0, 100, 100), scrape(10, 110, 140));
  assert.equal(interval.rate('t_count'), 4);
  assert.equal(interval.quantile(0.625, 't'), 2);
  assert.ok(Number.isNaN(interval.quantile(0.5, 't', (labels) => labels.k === 'b')));
});

test('the live page draws the traffic, and says when the server is gone', async (t) => {
  const browser = await launch();
  t.after(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1360, height: 860 } });
  const complaints = [];
  page.on('pageerror', (error) => complaints.push(error.message));
  page.on('console', (message) => message.type() === 'error' && complaints.push(message.text()));
  await page.goto(REFRACT_ADMIN_URL);

  const figures = (title) => page.locator('section', { hasText: title }).locator('li').allTextContents();
  const points = async () => (await page.locator('path').first().getAttribute('d')).split('L').length;
  for (
    let round = 0;
    (await points()) < (SCREENSHOTS ? 25 : 4) ||
    !(await figures('Median render time')).some((text) => /jpeg, tuned [\d.]+ m?s/.test(text));
    round++
  ) {
    assert.ok(round < 2000, 'the charts do not grow');
    for (let i = 0; i < 4; i++)
      await (await fetch(`${REFRACT_URL}/img/photos/cat.jpg?width=${100 + round}`)).arrayBuffer();
    await page.waitForTimeout(100);
  }
  const [memory] = await figures('Hit ratio by tier');
  assert.ok(Math.abs(parseFloat(memory.replace('memory ', '')) - 75) <= 25, memory);
  assert.deepEqual(complaints, []);
  for (const colorScheme of ['light', 'dark']) {
    await page.emulateMedia({ colorScheme });
    await page.evaluate(axe.source);
    assert.deepEqual(await page.evaluate(async () => (await window.axe.run()).violations.map((v) => v.id)), []);
    if (SCREENSHOTS) await page.screenshot({ path: join(SCREENSHOTS, `live-${colorScheme}.png`) });
  }

  await page.route('**/metrics', (route) => route.abort());
  await page.getByText('The server does not answer').waitFor();
});
