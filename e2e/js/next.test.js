import assert from 'node:assert/strict';
import { test } from 'node:test';

import { coloursOf, launch, near, QUARTERS } from './browser.js';
import { base, BLUE, GREEN, RED } from './helpers.js';

test("a Next.js page's pictures come from Refract", async (t) => {
  const browser = await launch();
  const page = await (await browser.newContext()).newPage();
  t.after(() => browser.close());
  await page.goto(process.env.NEXT_URL);
  for (const name of ['local', 'imported', 'remote']) {
    const source = await page.getByAltText(name).evaluate(async (image) => {
      await image.decode();
      return image.currentSrc;
    });
    assert.ok(source.startsWith(`${base}/_next/image?`), source);
    const seen = await coloursOf(page, source, QUARTERS.slice(0, 3));
    assert.deepEqual([seen.width, seen.height], [384, 192]);
    assert.ok(near(seen.colours, [RED, GREEN, BLUE]), name);
  }
});
