import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

import { chromium } from 'playwright-core';

export function launch(...args) {
  const onPath = ['chromium', 'chromium-browser', 'google-chrome'].flatMap((name) => process.env.PATH.split(delimiter).map((dir) => join(dir, name)));
  return chromium.launch({ executablePath: process.env.CHROMIUM || onPath.find(existsSync), args: ['--disable-gpu', '--disable-quic', ...args] });
}

/** Decodes an image in the page, and returns its size and its colour at each of the given shares. */
export const coloursOf = (page, url, spots) => page.evaluate(async ([url, spots]) => {
  const image = await createImageBitmap(await (await fetch(url)).blob());
  const context = new OffscreenCanvas(image.width, image.height).getContext('2d');
  context.drawImage(image, 0, 0);
  return { width: image.width, height: image.height, colours: spots.map(([x, y]) => [...context.getImageData(x * image.width, y * image.height, 1, 1).data.slice(0, 3)]) };
}, [url, spots]);

export const QUARTERS = [[0.2, 0.2], [0.8, 0.2], [0.2, 0.8], [0.8, 0.8]];
export const near = (a, b, tolerance = 25) => a.flat().every((level, i) => Math.abs(level - b.flat()[i]) <= tolerance);
