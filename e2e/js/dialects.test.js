import assert from 'node:assert/strict';
import { test } from 'node:test';

import ImgixClient from '@imgix/js-core';
import { generateImageUrl } from '@imgproxy/imgproxy-node';
import { transformUrl } from 'unpic';

import { coloursOf, launch, near, QUARTERS } from './browser.js';
import { base, BLUE, GREEN, RED } from './helpers.js';

const YELLOW = [240, 220, 40];
const NAME = 'a cat+é.jpg';

async function imageChecker(t) {
  const browser = await launch();
  t.after(() => browser.close());
  const page = await browser.newPage();
  await page.goto(`${base}/img/photos/logo.png`);
  return async (url, width, height, colours = [RED, GREEN, BLUE, YELLOW]) => {
    const seen = await coloursOf(page, url, QUARTERS);
    assert.deepEqual([seen.width, seen.height], [width, height], url);
    assert.ok(near(seen.colours, colours), `${url} has ${JSON.stringify(seen.colours)}`);
  };
}

test("imgproxy's client", async (t) => {
  const expect = await imageChecker(t);
  const signed = (options, displayAs, key = '6b6579') => {
    const url = { value: `s3://vault/${NAME}`, displayAs };
    return generateImageUrl({ endpoint: base, url, options, key, salt: '73616c74' });
  };
  const filled = {
    resize: { resizing_type: 'fill', width: 100, height: 100 },
    gravity: { type: 'we' },
    format: 'webp',
  };
  await expect(signed(filled, 'base64'), 100, 100, [RED, RED, BLUE, BLUE]);
  await expect(signed({ width: 100, dpr: 2, rotate: 180, quality: 90 }, 'base64'), 200, 100, [
    YELLOW,
    BLUE,
    GREEN,
    RED,
  ]);
  const cropped = { crop: { width: 0.5, height: 0.5, gravity: { type: 'soea' } }, zoom: 0.5 };
  await expect(signed(cropped, 'base64'), 200, 100, [YELLOW, YELLOW, YELLOW, YELLOW]);
  const url = { value: 's3://photos/cat.jpg', displayAs: 'plain' };
  await expect(
    generateImageUrl({ endpoint: base, url, options: { height: 50 }, key: '6b6579', salt: '73616c74' }),
    100,
    50,
  );
  assert.match((await fetch(signed({ width: 9 }, 'base64'))).headers.get('cache-control'), /^public/);
  assert.equal((await fetch(signed({ width: 9 }, 'base64', '00'))).status, 403);
});

test("imgix's client", async (t) => {
  const expect = await imageChecker(t);
  const client = new ImgixClient({ domain: 'img.example.test', secureURLToken: 'testtoken' });
  const here = (url) => url.replace('https://img.example.test', `${base}/signed-imgix`);
  await expect(here(client.buildURL(NAME, { w: 300, auto: 'format,compress' })), 300, 150);
  await expect(here(client.buildURL(NAME, { w: 160, ar: '1:1', fit: 'crop', dl64: 'é.jpg' })), 160, 160);
  assert.equal((await fetch(here(client.buildURL(NAME, { w: 300 }).replace('300', '301')))).status, 403);

  const candidates = (srcset) => srcset.split(',\n').map((candidate) => here(candidate).split(' '));
  for (const [url, density] of candidates(client.buildSrcSet(NAME, { w: 100 }))) {
    await expect(url, 100 * parseInt(density), 50 * parseInt(density));
  }
  const fluid = candidates(client.buildSrcSet(NAME, { fm: 'jpg' }));
  for (const [url, width] of [fluid[0], fluid[14], fluid.at(-1)]) {
    await expect(url, parseInt(width), Math.round(parseInt(width) / 2));
  }
});

test('unpic', async (t) => {
  const expect = await imageChecker(t);
  const url = `${base}/imgix/cat.jpg`;
  await expect(transformUrl({ url, provider: 'imgix', width: 120, height: 120 }), 120, 120);
  await expect(transformUrl({ url, provider: 'imgix', width: 1000, height: 1000, format: 'png' }), 400, 400);
  for (const provider of ['vercel', 'nextjs']) {
    await expect(
      transformUrl({ url: `/${NAME}`, provider, width: 222 }, {}, { [provider]: { baseUrl: base } }),
      222,
      111,
    );
  }
});
