// Draws a crop in the browser, as the server would cut it.

/** @import { Framing } from './model.js' */
/** @typedef {{ type?: string, quality?: number, logscale?: number }} BlobOptions */

/**
 * @param {HTMLImageElement} image
 * @param {Framing} framing
 * @param {BlobOptions} options
 */
export function drawCrop(image, { crop, natural, rotation }, { type, quality, logscale }) {
  if (logscale !== undefined && !(logscale > 1)) throw new RangeError('logscale must be above 1.');
  const longer = Math.max(crop.w, crop.h);
  const side = logscale ? Math.floor(Math.min(longer, Math.log(longer) / Math.log(logscale))) : longer;
  const [width, height] = [crop.w, crop.h].map((length) => Math.max(1, Math.round((length * side) / longer)));
  const canvas = new OffscreenCanvas(width, height);
  const context = canvas.getContext('2d');
  if (!context) throw new Error('The browser cannot draw this crop.');
  context.imageSmoothingQuality = 'high';
  context.scale(width / crop.w, height / crop.h);
  context.translate(crop.w / 2 - crop.x, crop.h / 2 - crop.y);
  context.rotate((rotation * Math.PI) / 180);
  context.drawImage(image, -natural.w / 2, -natural.h / 2, natural.w, natural.h);
  return canvas.convertToBlob({ type, quality });
}
