// Reads the attributes that decide how a crop starts.

import { Framing } from './model.js';

/** @import { Picture } from './picture.js' */

export const SHAPES = ['free', '1:1', '4:3', '3:2', '16:9', '4:5', '3:4', '2:3', '9:16'];
export const FRAMING_ATTRIBUTES = ['natural-width', 'natural-height', 'min-width', 'min-height', 'aspect'];

const DEFAULT_MINIMUM = 64;

/**
 * Width over height for a text such as "16:9" or "1.5", and 0 for any other.
 * @param {string | null} text
 */
export function ratioOf(text) {
  const [w, h = 1] = (text ?? '').split(':').map(Number);
  return w / h > 0 ? w / h : 0;
}

/**
 * @param {Element} element
 * @param {Picture} picture
 */
export function untouchedFraming(element, { file, size }) {
  /** @type {(name: string, fallback: number) => number} */
  const number = (name, fallback) => Number(element.getAttribute(name)) || fallback;
  const stated = { w: number('natural-width', size.w), h: number('natural-height', size.h) };
  // The size that was stated for a src would stretch a file that takes its place.
  const natural = file && element.hasAttribute('src') ? size : stated;
  const least = { w: number('min-width', DEFAULT_MINIMUM), h: number('min-height', DEFAULT_MINIMUM) };
  const aspect = ratioOf(element.getAttribute('aspect'));
  return new Framing(natural, least, { base: 0, fine: 0, aspect, wanted: null });
}
