// The cropper, on the picture as it is before the crop: flipped, turned upright and trimmed.

import * as api from '../api.js';
import { RefractCropper } from '../cropper.js';
import { showBlob } from '../ui.js';
import { queryOf } from './controls.js';

/** After these, the size of the picture is not the source's. */
const RESIZING = ['orient', 'trim', 'trim_color', 'trim_equal', 'frame'];
export const BEFORE_THE_CROP = ['flip', ...RESIZING];

export class Frame {
  cropper = new RefractCropper();
  #image;
  #info;
  /** @type {string | undefined} */
  #basis;
  /** The width that the crop is measured at, or 0 if it is in the source's pixels. */
  #viewWidth = 0;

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
   * Loads the picture again if it has changed.
   * @param {URLSearchParams} parameters
   */
  async follow(parameters, crop = this.cropper.query) {
    const before = [...parameters].filter(([name]) => BEFORE_THE_CROP.includes(name));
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
    this.#viewWidth = viewWidth;
    if (!isFirst) cropper.setAttribute('aspect', cropper.shape);
    cropper.setAttribute('natural-width', String(viewWidth || this.#info.width));
    cropper.setAttribute('natural-height', String(viewWidth ? measured.naturalHeight : this.#info.height));
    cropper.file = blob;
    cropper.query = keepsCrop ? crop : '';
  }

  get parameters() {
    const parameters = new URLSearchParams(this.cropper.query);
    if (this.#viewWidth && parameters.has('crop')) parameters.set('crop_view', String(this.#viewWidth));
    return parameters;
  }
}
