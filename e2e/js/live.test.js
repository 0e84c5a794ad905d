import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';

import axe from 'axe-core';

import { Interval, parse } from '../../app/internal/ops/admin/live/metrics.js';
import { launch } from './browser.js';

const { REFRACT_URL, REFRACT_ADMIN_URL, SCREENSHOTS } = process.env;

test('rates and quantiles come from the difference of two scrapes', () => {
  const scrape = (at, fast, all) => {
    const lines = [
      '# HELP t Time.',
      `t_bucket{k="a",le="1"} ${fast}`,
      `t_bucket{k="a",le="3"} ${all}`,
      `t_bucket{k="a",le="+Inf"} ${all}`,
      `t_count{k="a"} ${all}`,
    ];
    return parse(`${lines.join('\n')}\n`, at);
  };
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
  page.on('console', (message) => {
    if (message.type() === 'error') complaints.push(message.text());
  });
  await page.goto(REFRACT_ADMIN_URL);

  const figures = (title) => page.locator('section', { hasText: title }).locator('li').allTextContents();
  const hasDrawnEnough = async () => {
    const path = await page.locator('path').first().getAttribute('d');
    if (path.split('L').length < (SCREENSHOTS ? 25 : 4)) return false;
    const renderTimes = await figures('Median render time');
    return renderTimes.some((text) => /jpeg, tuned [\d.]+ m?s/.test(text));
  };
  for (let round = 0; !(await hasDrawnEnough()); round++) {
    assert.ok(round < 2000, 'the charts do not grow');
    for (let i = 0; i < 4; i++) {
      const response = await fetch(`${REFRACT_URL}/img/photos/cat.jpg?width=${100 + round}`);
      await response.arrayBuffer();
    }
    await page.waitForTimeout(100);
  }
  const [memory] = await figures('Hit ratio by tier');
  assert.ok(Math.abs(parseFloat(memory.replace('memory ', '')) - 75) <= 25, memory);
  const totals = await page.locator('#totals p').allTextContents();
  assert.match(totals[0], /^[1-9][\d,]* requests answered/);
  assert.ok(Math.abs(parseFloat(totals[1]) - 75) <= 15, totals[1]);
  assert.match(totals[2], /^[\d.]+ [kMG]?B saved/);
  assert.deepEqual(complaints, []);
  for (const colorScheme of ['light', 'dark']) {
    await page.emulateMedia({ colorScheme });
    await page.evaluate(axe.source);
    const violations = await page.evaluate(async () => (await window.axe.run()).violations.map((v) => v.id));
    assert.deepEqual(violations, []);
    if (SCREENSHOTS) await page.screenshot({ path: join(SCREENSHOTS, `live-${colorScheme}.png`) });
  }

  await page.route('**/metrics', (route) => route.abort());
  await page.getByText('The server does not answer').waitFor();
});
