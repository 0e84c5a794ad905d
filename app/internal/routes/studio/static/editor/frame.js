// The cropper, on the image as it is before the crop: flipped, turned upright and trimmed.

import * as api from '../api.js';
import { RefractCropper } from '../cropper.js';
import { showBlob } from '../ui.js';
import { queryOf } from './controls.js';

/** After these, the size of the image is not the source's. */
const RESIZING = ['orient', 'trim', 'trim_color', 'trim_equal', 'frame'];
export const BEFORE_THE_CROP = ['flip', ...RESIZING];

/** @param {URLSearchParams} parameters */
export const beforeTheCrop = (parameters) => [...parameters].filter(([name]) => BEFORE_THE_CROP.includes(name));

/**
 * The crop that shows the same subject after a flip, as its mirror image.
 * @param {string} crop
 * @param {{ width: number, height: number }} size The picture's, before it is turned.
 * @param {string[]} axes Those of h and v that have changed.
 */
function mirrored(crop, { width, height }, axes) {
  const parameters = new URLSearchParams(crop);
  const degrees = Number(parameters.get('rotation'));
  const [cos, sin] = [Math.cos, Math.sin].map((ratio) => Math.abs(ratio((degrees * Math.PI) / 180)));
  if (degrees && axes.length === 1) parameters.set('rotation', String(-degrees));
  if (parameters.has('crop')) {
    const [x, y, w, h] = String(parameters.get('crop')).split(',').map(Number);
    const left = axes.includes('h') ? width * cos + height * sin - x - w : x;
    const top = axes.includes('v') ? width * sin + height * cos - y - h : y;
    parameters.set('crop', [left, top, w, h].join());
  }
  return queryOf(parameters);
}

export class Frame {
  cropper = new RefractCropper();
  #image;
  #info;
  /** @type {string | undefined} */
  #basis;
  /** The width that the crop is measured at, or 0 if it is in the source's pixels. */
  #viewWidth = 0;
  #flip = '';

  /**
   * @param {api.Ref} image
   * @param {api.Info} info
   * @param {string} shape
   */
  constructor(image, info, shape) {
    this.#image = image;
    this.#info = info;
    this.cropper.setAttribute('aspect', shape);
  }

  /**
   * Takes out of a saved query what the cropper can show, and returns that.
   * @param {URLSearchParams} saved
   */
  static take(saved) {
    const isViewOfOurs = RESIZING.some((name) => saved.has(name));
    const inOtherUnits =
      saved.has('crop_unit') || saved.has('crop_origin') || (saved.has('crop_view') && !isViewOfOurs);
    const isRectangle = saved.get('crop')?.includes(',') && !inOtherUnits;
    const names = isRectangle ? ['rotation', 'crop', 'crop_fit', 'crop_view'] : ['rotation'];
    const taken = [...saved].filter(([name]) => names.includes(name));
    for (const name of names) saved.delete(name);
    return queryOf(taken);
  }

  /**
   * Loads the image again if it has changed.
   * @param {URLSearchParams} parameters
   */
  async follow(parameters, crop = this.cropper.query) {
    const before = beforeTheCrop(parameters);
    const basis = queryOf(before);
    if (basis === this.#basis) return;
    const isFirst = this.#basis === undefined;
    this.#basis = basis;
    const blob = await (basis
      ? api.picture(this.#image, `${basis}&${api.SCREEN_SIZED}`)
      : api.largePicture(this.#image));
    const measured = new Image();
    await showBlob(measured, blob);
    if (basis !== this.#basis) return;
    const { cropper } = this;
    const viewWidth = before.some(([name]) => RESIZING.includes(name)) ? measured.naturalWidth : 0;
    const keepsCrop = isFirst || viewWidth === this.#viewWidth;
    const size = viewWidth ? { width: viewWidth, height: measured.naturalHeight } : this.#info;
    const flip = parameters.get('flip') ?? '';
    const flipped = isFirst ? [] : ['h', 'v'].filter((axis) => flip.includes(axis) !== this.#flip.includes(axis));
    this.#viewWidth = viewWidth;
    this.#flip = flip;
    if (!isFirst) cropper.setAttribute('aspect', cropper.shape);
    cropper.setAttribute('natural-width', String(size.width));
    cropper.setAttribute('natural-height', String(size.height));
    cropper.file = blob;
    cropper.query = keepsCrop ? mirrored(crop, size, flipped) : '';
  }

  get parameters() {
    const parameters = new URLSearchParams(this.cropper.query);
    if (this.#viewWidth && parameters.has('crop')) parameters.set('crop_view', String(this.#viewWidth));
    return parameters;
  }
}
