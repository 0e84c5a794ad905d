// Draws a crop in the browser, as the server would cut it.

import { bounds, clamp } from './geometry.js';
import { logScale } from './logscale.js';

/** @import { Rect, Size } from './geometry.js' */
/** @import { Curve } from './logscale.js' */
/** @import { Framing } from './model.js' */
/** @typedef {{ type?: string, quality?: number, logscale?: number, logscaleCurve?: Curve }} BlobOptions */

// Rounds an exact half up, whichever way the scale's error fell.
const NUDGE = 1e-9;

/** @param {number} length */
const wholePixels = (length) => Math.max(1, Math.round(length + NUDGE));

/**
 * @param {HTMLImageElement} image
 * @param {Framing} framing
 * @param {BlobOptions} options
 */
export function drawCrop(image, framing, { type, quality, logscale, logscaleCurve }) {
  const { natural, rotation, statedBox } = framing;
  const { fine } = framing.choice;
  const scale = logscale === undefined ? 1 : logScale(statedBox, logscale, logscaleCurve);
  const output = { w: wholePixels(statedBox.w * scale), h: wholePixels(statedBox.h * scale) };
  const whole = bounds(framing.image, fine);
  const box = fine ? statedBox : snapped(statedBox, output, whole);

  const canvas = new OffscreenCanvas(output.w, output.h);
  const context = canvas.getContext('2d');
  if (!context) throw new Error('The browser cannot draw this crop.');
  if (type?.toLowerCase() === 'image/jpeg') {
    // The browser would make what is transparent black.
    context.fillStyle = 'white';
    context.fillRect(0, 0, output.w, output.h);
  }
  context.imageSmoothingQuality = 'high';
  context.scale(output.w / box.w, output.h / box.h);
  context.translate(whole.w / 2 - box.x, whole.h / 2 - box.y);
  context.rotate((rotation * Math.PI) / 180);
  context.drawImage(image, -natural.w / 2, -natural.h / 2, natural.w, natural.h);
  return canvas.convertToBlob({ type, quality });
}

/**
 * Moves a crop that is not resized onto whole pixels, where it stays sharp.
 * @type {(box: Rect, output: Size, whole: Size) => Rect}
 */
function snapped(box, output, whole) {
  if (Math.abs(box.w - output.w) > 0.5 || Math.abs(box.h - output.h) > 0.5) return box;
  const x = clamp(Math.round(box.x), 0, whole.w - output.w);
  const y = clamp(Math.round(box.y), 0, whole.h - output.h);
  return { x, y, ...output };
}
