import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';

import { decode } from 'blurhash';

import { coloursOf, launch, near, QUARTERS } from './browser.js';
import { api, base, BLUE, GREEN, quadrants, RED, YELLOW } from './helpers.js';

const key = encodeURIComponent(`a, b (1) "x"'[y].png`);
const alt = '"><script>window.ran=1</script> ](x) *a* &amp;';
const widthsOf = (srcset) => srcset.split(', ').map((entry) => parseInt(entry.split(' ')[1]));
let browser;

before(async () => {
  browser = await launch();
  for (const [name, isPublic] of Object.entries({ open: true, closed: false, narrow: true })) {
    await api('POST', '/storage/v1/bucket', { name, public: isPublic });
    await api('POST', `/storage/v1/object/${name}/${key}`, quadrants(1500, 1000));
  }
});
after(() => browser.close());

/** Shows a snippet with its image held back, and reports what happens when that arrives. */
async function show(html, width, deviceScaleFactor) {
  const page = await browser.newPage({ viewport: { width, height: 900 }, deviceScaleFactor });
  await page.goto(`${base}/nothing`);
  let release;
  const held = new Promise((resolve) => {
    release = resolve;
  });
  await page.route('**/img/**', async (route) => {
    await held;
    await route.continue();
  });
  await page.setContent(`<body style="margin:0">${html}<p>below</p>`, { waitUntil: 'domcontentloaded' });
  const below = () => page.locator('p').boundingBox();
  const before = await below();
  release();
  const image = await page.evaluate(async () => {
    const img = document.querySelector('img');
    if (!img.complete) {
      await new Promise((resolve) => {
        img.onload = resolve;
        img.onerror = resolve;
      });
    }
    return { url: img.currentSrc, alt: img.alt, ran: window.ran };
  });
  assert.ok(Math.abs((await below()).y - before.y) < 1, 'the layout shifted');
  assert.deepEqual([image.alt, image.ran], [alt, undefined]);
  const seen = await coloursOf(page, image.url, QUARTERS);
  await page.close();
  assert.ok(near(seen.colours, [RED, GREEN, BLUE, YELLOW]), JSON.stringify(seen));
  return { ...image, ...seen };
}

test('a snippet loads a fitting candidate without a shift', async () => {
  for (const bucket of ['open', 'closed']) {
    const embed = await api('GET', `/embed/${bucket}/${key}?alt=${encodeURIComponent(alt)}&placeholder=true`);
    assert.deepEqual([embed.width, embed.height, widthsOf(embed.srcset)], [1280, 853, [320, 640, 960, 1280, 1500]]);
    assert.equal(embed.url.includes('token='), bucket === 'closed');
    assert.match(embed.html, /loading="lazy".*background:url\(data:image\/webp/);
    assert.equal((await show(embed.html, 300, 1)).width, 320);
    assert.equal((await show(embed.html, 450, 2)).width, 960);
    const { url, width } = await show(embed.picture, 600, 1);
    assert.deepEqual([width, (await fetch(url)).headers.get('content-type')], [640, 'image/avif']);
  }
});

test('a crop keeps its shape in every candidate', async () => {
  const query = `crop=250,100,1000,800&w=300&h=300&sizes=50vw&alt=${encodeURIComponent(alt)}`;
  const embed = await api('GET', `/embed/open/${key}?${query}`);
  assert.deepEqual([embed.width, embed.height, widthsOf(embed.srcset)], [300, 300, [320, 640, 800]]);
  const { width, height } = await show(embed.html, 1200, 1);
  assert.deepEqual([width, height], [640, 640]);
  assert.equal(embed.markdown, String.raw`![\"\>\<script\>window.ran=1\</script\> \]\(x\) \*a\* \&amp;](${embed.url})`);
  assert.deepEqual([embed.bbcode, embed.css], [`[img]${embed.url}[/img]`, `background-image: url("${embed.url}");`]);
  assert.doesNotMatch(embed.url, /[\s,"'()[\]]/);
});

test("a bucket's widths are respected", async () => {
  const embed = await (await fetch(`${base}/embed/narrow/${key}`)).json();
  assert.deepEqual(widthsOf(embed.srcset), [100, 500, 1500]);
  for (const entry of [...embed.srcset.split(', '), embed.url]) {
    assert.equal((await fetch(entry.split(' ')[0])).status, 200);
  }
  assert.equal((await fetch(`${base}/embed/narrow/${key}?w=123`)).status, 403);
});

test('both placeholders decode to the picture', async () => {
  const info = await api('GET', `/info/closed/${key}`);
  const pixels = decode(info.blurhash, 10, 10);
  const hashed = QUARTERS.map(([x, y]) => [...pixels.subarray(40 * 10 * y + 4 * 10 * x).slice(0, 3)]);
  assert.ok(near(hashed, [RED, GREEN, BLUE, YELLOW], 90), JSON.stringify(hashed));
  const { width, colours } = await coloursOf(await browser.newPage(), info.placeholder, QUARTERS);
  assert.ok(width === 16 && near(colours, [RED, GREEN, BLUE, YELLOW], 50), JSON.stringify(colours));
});
