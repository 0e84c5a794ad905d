// The server's log scaling, by which large crops shrink much and small ones little.

import { logSize } from './geometry.js';

/** @typedef {keyof typeof CURVES} Curve */

const CURVES = {
  log: logSize,
  /** @type {(side: number, base: number) => number} */
  soft: (side, base) => (21 * Math.log(side)) / Math.sqrt(base - 1),
};

/**
 * The factor by which a crop shrinks. It never enlarges one of a pixel or more.
 * @param {import('./geometry.js').Size} crop
 * @param {number} base
 * @param {Curve} curve
 */
export function logScale(crop, base, curve = 'log') {
  if (!(base > 1)) throw new RangeError('logscale must be a number above 1.');
  if (!Object.hasOwn(CURVES, curve)) throw new RangeError('logscaleCurve must be log or soft.');
  const longer = Math.max(crop.w, crop.h);
  const side = Math.floor(Math.min(longer, CURVES[curve](longer, base)));
  return Math.max(1, side) / longer;
}
