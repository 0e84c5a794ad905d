// Compares what a running server makes of each file in a folder origin with what Chromium shows of it.
// It prints a line for each file that does not agree, and then the counts. docs/formats.md has the method.
//
//   node e2e/js/compare-formats.js ORIGIN_FOLDER SERVER_URL [PATTERN]
//
// With VIEWS=FILE, Chromium's views are kept there between runs.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { launch } from './browser.js';

// Images are compared as grids of at most CELLS by CELLS mean colours, on black and on white.
const CELLS = 32;
const WIDEST = 512;
const MEAN_LEVELS = 6;
// Tone mapping is a choice, so an HDR image need only be near.
const HDR_MEAN_LEVELS = 20;
const FAR_LEVELS = 40;
const FAR_SHARE = 0.01;
const TIME_SHARE = 0.05;

/** Runs in the page. Returns a file's size, timing and the grids of its first, middle and last frames. */
async function view([url, cells, { mirrored, onlyTiming } = {}]) {
  const gridOf = (picture, width, height) => {
    const context = new OffscreenCanvas(width, height).getContext('2d');
    if (mirrored) context.setTransform(-1, 0, 0, 1, width, 0);
    context.drawImage(picture, 0, 0, width, height);
    const pixels = context.getImageData(0, 0, width, height).data;
    const across = Math.min(cells, width);
    const down = Math.min(cells, height);
    const sums = new Float64Array(across * down * 5);
    for (let y = 0; y < height; y++) {
      const row = Math.floor(((y + 0.5) * down) / height) * across;
      for (let x = 0; x < width; x++) {
        const from = (y * width + x) * 4;
        const to = (row + Math.floor(((x + 0.5) * across) / width)) * 5;
        for (let c = 0; c < 3; c++) sums[to + c] += (pixels[from + c] * pixels[from + 3]) / 255;
        sums[to + 3] += pixels[from + 3];
        sums[to + 4]++;
      }
    }
    const means = Array.from(sums, (sum, i) => Math.round(sum / sums[i - (i % 5) + 4]));
    return means.filter((_, i) => i % 5 < 4);
  };
  const blob = await (await fetch(url)).blob();
  const image = new Image();
  // An SVG with a foreignObject would taint the canvas if it came from a blob URL.
  image.src = await new Promise((resolve) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result);
    reader.readAsDataURL(blob);
  });
  try {
    await image.decode();
    const seen = { width: image.naturalWidth, height: image.naturalHeight, frames: 1, time: 0, grids: {} };
    const isVector = blob.type.includes('svg');
    if (isVector) {
      seen.isVector = true;
      seen.grids[0] = gridOf(image, 512, Math.max(1, Math.round((512 * seen.height) / seen.width)));
      return seen;
    }
    seen.grids[0] = gridOf(image, seen.width, seen.height);
    if (!/gif|png|webp|avif|jxl/.test(blob.type)) return seen;
    const decoder = new ImageDecoder({ data: await blob.arrayBuffer(), type: blob.type, preferAnimation: true });
    // For a still AVIF, Chromium fails to find the animation that was preferred.
    await decoder.tracks.ready.then(() => decoder.completed).catch(() => {});
    const track = decoder.tracks.selectedTrack;
    if (!track || track.frameCount < 2) return seen;
    seen.frames = track.frameCount;
    seen.repeats = String(track.repetitionCount);
    for (let frameIndex = 0; frameIndex < seen.frames; frameIndex++) {
      const { image: frame } = await decoder.decode({ frameIndex });
      seen.time += frame.duration <= 10_000 ? 100 : frame.duration / 1000;
      if (!onlyTiming && (frameIndex === seen.frames >> 1 || frameIndex === seen.frames - 1)) {
        seen.grids[frameIndex] = gridOf(frame, seen.width, seen.height);
      }
      frame.close();
    }
    return seen;
  } catch {
    return null;
  }
}

/** Returns how two grids differ, or '' if they agree. */
function gridFault(theirs, ours, meanLevels = MEAN_LEVELS) {
  if (theirs.length !== ours.length) return 'another shape';
  let total = 0;
  let far = 0;
  const count = theirs.length / 4;
  for (let cell = 0; cell < count; cell++) {
    const alpha = theirs[cell * 4 + 3] - ours[cell * 4 + 3];
    const onBlack = [0, 1, 2].map((c) => theirs[cell * 4 + c] - ours[cell * 4 + c]);
    const apart = onBlack.map((level) => Math.max(Math.abs(level), Math.abs(level - alpha)));
    total += (apart[0] + apart[1] + apart[2]) / 3;
    if (Math.max(...apart) > FAR_LEVELS) far++;
  }
  const agrees = total / count <= meanLevels && far / count <= FAR_SHARE;
  return agrees ? '' : `${(total / count).toFixed(1)} levels apart, ${far} cells far`;
}

/** Looks for PQ or HLG in an nclx box or a cICP chunk. */
function namesHDR(path) {
  const start = readFileSync(path).subarray(0, 4096).toString('hex');
  return /6e636c78....001[02]|63494350..1[02]/.test(start);
}

/** Returns a result and its reason. */
async function judge(page, server, path, theirs, isHDR) {
  const answer = await fetch(`${server}/info/${path}`);
  const info = await answer.json();
  if (!answer.ok) return ['refused', `${answer.status} ${info.error.message}`];
  if (!theirs) return ['read', ''];
  const wrong = (reason) => (info.warning ? ['warned', `${reason}; ${info.warning}`] : ['wrong', reason]);
  const sameSize = info.width === theirs.width && info.height === theirs.height;
  if (!sameSize && !theirs.isVector) {
    return wrong(`${info.width}×${info.height}, not ${theirs.width}×${theirs.height}`);
  }
  if (theirs.frames > 1 && info.frames !== theirs.frames) return wrong(`${info.frames} frames, not ${theirs.frames}`);

  // A narrow image keeps its width, so that both grids have the same cells.
  const fullWidth = (Math.min(theirs.width, theirs.height) * WIDEST) / theirs.width < 4 * CELLS;
  const width = fullWidth && !theirs.isVector ? theirs.width : WIDEST;
  for (const [frame, grid] of Object.entries(theirs.grids)) {
    // Mirrored, so that the server cannot pass the file on undecoded.
    const url = `${server}/img/${path}?width=${Math.min(width, 8192)}&flip=h&format=png&frame=${frame}`;
    const ours = await page.evaluate(view, [url, CELLS, { mirrored: true }]);
    if (!ours) return ['refused', await (await fetch(url)).text()];
    const fault = gridFault(grid, ours.grids[0], isHDR ? HDR_MEAN_LEVELS : MEAN_LEVELS);
    if (fault) return wrong(`frame ${frame}: ${fault}`);
  }
  if (theirs.frames > 1) {
    const ours = await page.evaluate(view, [
      `${server}/img/${path}?width=64&flip=h&format=webp`,
      CELLS,
      { onlyTiming: true },
    ]);
    // Frames that came out equal are merged, which may leave a still.
    const isStill = Object.values(theirs.grids).every((grid) => !gridFault(grid, theirs.grids[0]));
    const sameTime = Math.abs(ours?.time - theirs.time) <= TIME_SHARE * theirs.time;
    if (!(sameTime && ours.repeats === theirs.repeats) && !(isStill && ours?.frames === 1)) {
      return wrong(`${ours?.time} ms repeated ${ours?.repeats} times, not ${theirs.time} and ${theirs.repeats}`);
    }
  }
  return ['right', ''];
}

const [folder, server, pattern = ''] = process.argv.slice(2);
const kept = process.env.VIEWS;
const views = kept && existsSync(kept) ? JSON.parse(readFileSync(kept, 'utf8')) : {};
const browser = await launch('--enable-features=JXLImageFormat');
const page = await browser.newPage();
await page.goto(`${server}/no-such-page`);

const counts = {};
for (const bucket of readdirSync(folder)) {
  for (const name of readdirSync(join(folder, bucket))) {
    if (!new RegExp(pattern).test(`${bucket}/${name}`)) continue;
    const path = `${bucket}/${encodeURIComponent(name)}`;
    if (!(path in views)) views[path] = await page.evaluate(view, [`${server}/img/${path}`, CELLS]);
    // Without a GPU, Chromium draws nothing of a 4:2:2 AVIF.
    if (name.includes('.avif') && views[path]?.grids[0].every((level) => level === 0)) views[path] = null;
    const [result, reason] = await judge(page, server, path, views[path], namesHDR(join(folder, bucket, name)));
    const column = views[path] ? result : `not shown, ${result}`;
    counts[bucket] ??= {};
    counts[bucket][column] = (counts[bucket][column] ?? 0) + 1;
    if (reason) console.log(`${column}\t${bucket}/${name}\t${reason}`);
  }
}
if (kept) writeFileSync(kept, JSON.stringify(views));
console.table(counts);
await browser.close();
