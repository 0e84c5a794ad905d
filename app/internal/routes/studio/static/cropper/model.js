import { bounds, clamp, clampSize, contains, fit, turn } from './geometry.js';

/** @import { Crop, Point, Size } from './geometry.js' */

/**
 * @typedef {object} Choice What the user has chosen, in natural pixels.
 * @property {number} base Quarter turns, in degrees.
 * @property {number} fine The slider's angle.
 * @property {number} aspect Width over height, or 0 for any.
 * @property {Crop | null} wanted The crop before it is fitted, so that turning back restores it; null for the largest.
 */

// A query holds hundredths of a pixel.
const ROUNDING = 0.02;

/** One state of a cropper. It never changes: each edit returns another. */
export class Framing {
  /**
   * @param {Size} natural
   * @param {Size} least
   * @param {Choice} choice
   */
  constructor(natural, least, choice) {
    this.natural = natural;
    this.least = { w: Math.min(least.w, natural.w), h: Math.min(least.h, natural.h) };
    this.choice = choice;
    /** The image after its quarter turns. */
    this.image = choice.base % 180 ? { w: natural.h, h: natural.w } : natural;
    const ample = natural.w + natural.h;
    const aspect = choice.aspect || this.image.w / this.image.h;
    this.wanted = choice.wanted ?? { x: 0, y: 0, w: ample * Math.max(aspect, 1), h: ample / Math.min(aspect, 1) };
    this.crop = fit(this.wanted, this.image, choice.fine);
  }

  /** @param {Partial<Choice>} change */
  with(change) {
    return new Framing(this.natural, this.least, { ...this.choice, ...change });
  }

  /** Whether the crop has its minimum size. */
  get valid() {
    return this.crop.w >= this.least.w - ROUNDING && this.crop.h >= this.least.h - ROUNDING;
  }

  /** The whole angle. */
  get rotation() {
    return Number((this.choice.base + this.choice.fine).toFixed(1));
  }

  /** How far the slider goes either way before the crop would get too small. */
  get maxFine() {
    let tenths = 0;
    while (tenths < 450 && this.with({ fine: (tenths + 1) / 10 }).valid) tenths++;
    return Math.max(tenths / 10, Math.abs(this.choice.fine));
  }

  /** The crop from the top-left of the turned image's bounding box, as a URL has it. */
  get box() {
    const whole = bounds(this.image, this.choice.fine);
    const { x, y, w, h } = this.crop;
    return { x: x + (whole.w - w) / 2, y: y + (whole.h - h) / 2, w, h };
  }

  /** `box` to the precision of a query, which is all that the server knows. */
  get statedBox() {
    const { box } = this;
    const [x, y, w, h] = [box.x, box.y, box.w, box.h].map((value) => Number(value.toFixed(2)));
    return { x, y, w, h };
  }

  /** The parameters that make the server cut this crop. */
  get query() {
    const { x, y, w, h } = this.statedBox;
    const parameters = this.rotation ? [`rotation=${this.rotation}`] : [];
    if (this.choice.wanted || this.choice.aspect) {
      parameters.push(`crop=${[x, y, w, h]}`);
      if (this.choice.fine) parameters.push('crop_fit=true');
    }
    return parameters.join('&');
  }

  /**
   * Reads back what `query` wrote.
   * @param {string} query
   */
  restored(query) {
    const parameters = new URLSearchParams(query);
    const angle = Number(parameters.get('rotation')) || 0;
    const quarters = Math.sign(angle) * Math.ceil(Math.abs(angle) / 90 - 0.5);
    const base = (((quarters % 4) + 4) % 4) * 90;
    const fine = Number((angle - 90 * quarters).toFixed(1));
    const turned = this.with({ base, fine, wanted: null });
    const [x, y, w, h] = (parameters.get('crop') ?? '').split(',').map(Number);
    const whole = bounds(turned.image, turned.choice.fine);
    if (!(w > 0 && h > 0 && Number.isFinite(x + y))) return turned;
    const aspect = Math.abs(w / h - this.choice.aspect) < 0.01 ? this.choice.aspect : 0;
    return turned.with({ aspect, wanted: { x: x + (w - whole.w) / 2, y: y + (h - whole.h) / 2, w, h } });
  }

  /** @param {number} degrees */
  tilted(degrees) {
    const limit = this.maxFine;
    const fine = clamp(Math.round(degrees * 10) / 10, -limit, limit);
    const next = this.with({ fine });
    if (next.valid) return next;
    // A long, thin crop may fit only aslant. On the way back it gives up length, if its shape is free.
    const size = clampSize(this.wanted, this.image, fine, this.least);
    const shortened = next.with({ wanted: { ...this.wanted, ...size } });
    return shortened.valid && !this.choice.aspect ? shortened : this;
  }

  /**
   * The crop turns along, unless its shape or size forbids that.
   * @param {90 | 180} degrees
   */
  turned(degrees) {
    const { base, aspect, wanted } = this.choice;
    const swaps = degrees === 90;
    const reset = this.with({ base: (base + degrees) % 360, wanted: null });
    if (!wanted || (swaps && aspect && aspect !== 1)) return reset;
    const size = swaps ? { w: wanted.h, h: wanted.w } : { w: wanted.w, h: wanted.h };
    const along = reset.with({ wanted: { ...turn(wanted, degrees), ...size } });
    return along.valid ? along : reset;
  }

  /** @param {number} aspect */
  shaped(aspect) {
    return this.with({ aspect, wanted: aspect ? null : this.crop });
  }

  /** @param {Point} by */
  moved(by) {
    const shifted = { ...this.crop, x: this.crop.x + by.x, y: this.crop.y + by.y };
    return this.with({ wanted: fit(shifted, this.image, this.choice.fine) });
  }

  /**
   * Moves one corner as far as the image allows, while the opposite one stays.
   * @param {Point} corner Each coordinate is -1 or 1.
   * @param {Point} by
   * @param {boolean} centred Whether the centre stays instead.
   */
  resized(corner, by, centred = false) {
    const shift = centred ? 0 : 0.5;
    const sides = centred ? 2 : 1;
    const { crop, least } = this;
    const { aspect, fine } = this.choice;
    /** @type {(size: Size) => Crop} */
    const anchored = ({ w, h }) => ({
      x: crop.x + corner.x * (w - crop.w) * shift,
      y: crop.y + corner.y * (h - crop.h) * shift,
      w,
      h,
    });
    /** @type {(from: Size, to: Size) => Size} */
    const approach = (from, to) => {
      /** @type {(share: number) => Size} */
      const at = (share) => ({ w: from.w + share * (to.w - from.w), h: from.h + share * (to.h - from.h) });
      let reached = 0;
      for (let step = 1; step > 1e-9 && reached < 1; step /= 2) {
        if (contains(anchored(at(reached + step)), this.image, fine)) reached += step;
      }
      return at(reached);
    };
    const dw = corner.x * by.x * sides;
    const dh = corner.y * by.y * sides;
    if (aspect) {
      const growth = Math.abs(dw) > Math.abs(dh * aspect) ? dw : dh * aspect;
      const w = Math.max(crop.w + growth, least.w, least.h * aspect);
      return this.with({ wanted: anchored(approach(crop, { w, h: w / aspect })) });
    }
    // Past the first edge that it meets, the corner slides along that edge.
    const target = { w: Math.max(crop.w + dw, least.w), h: Math.max(crop.h + dh, least.h) };
    const straight = approach(crop, target);
    const across = approach(straight, { w: target.w, h: straight.h });
    const down = approach(across, { w: across.w, h: target.h });
    return this.with({ wanted: anchored(down) });
  }
}
