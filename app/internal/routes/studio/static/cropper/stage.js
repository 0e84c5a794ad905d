import { h } from '../dom.js';
import { bounds } from './geometry.js';
import { listenForArrows, listenForDrags } from './gestures.js';

/** @import { Editor } from './editor.js' */
/** @import { Shift } from './gestures.js' */
/** @import { Labels } from './labels.js' */
/** @import { Framing } from './model.js' */
/** @import { Picture } from './picture.js' */

const CORNERS = /** @type {const} */ ([
  ['nw', { x: -1, y: -1 }],
  ['ne', { x: 1, y: -1 }],
  ['sw', { x: -1, y: 1 }],
  ['se', { x: 1, y: 1 }],
]);
const MARGIN = 44;

/** Shows the image, and over it the crop with its corners. */
export class Stage {
  #status = h('p', { className: 'status', role: 'status' });
  #crop = h('div', { className: 'crop', role: 'group', tabIndex: 0 });
  element = h('div', { className: 'stage' }, this.#crop, this.#status);
  /** @type {HTMLImageElement | undefined} */
  #image;
  /** @type {Map<keyof Labels, HTMLElement>} */
  #handles = new Map();
  /** Screen pixels for each natural one. */
  #scale = 1;
  #editor;

  /**
   * @param {Editor} editor
   * @param {() => boolean} isCentred Whether corners resize about the centre even without Alt.
   */
  constructor(editor, isCentred) {
    this.#editor = editor;
    this.#addHandle('crop', this.#crop, (framing, by) => framing.moved(by));
    for (const [name, corner] of CORNERS) {
      const handle = h('button', { type: 'button', className: `corner ${name}` });
      this.#crop.append(handle);
      this.#addHandle(name, handle, (framing, by, alt) => framing.resized(corner, by, alt || isCentred()));
    }
  }

  focus() {
    this.#crop.focus();
  }

  /**
   * @param {Picture | null} picture
   * @param {Labels} labels
   */
  draw(picture, labels) {
    const { framing } = this.#editor;
    for (const [name, handle] of this.#handles) handle.ariaLabel = labels[name];
    this.#crop.hidden = !framing;
    this.#status.hidden = Boolean(framing);
    this.#status.textContent = picture?.failed ? labels.failed : labels.loading;
    this.#show(framing && picture?.image);
    if (framing && picture) this.#place(picture.image, framing);
  }

  /**
   * @param {keyof Labels} name
   * @param {HTMLElement} handle
   * @param {Shift} shift
   */
  #addHandle(name, handle, shift) {
    this.#handles.set(name, handle);
    listenForDrags(handle, this.#editor, shift, () => this.#scale);
    listenForArrows(handle, this.#editor, shift);
  }

  /** @param {HTMLImageElement | undefined} image */
  #show(image) {
    if (image === this.#image) return;
    this.#image?.remove();
    this.#image = image;
    if (image) this.element.prepend(image);
  }

  /**
   * @param {HTMLImageElement} image
   * @param {Framing} framing
   */
  #place(image, framing) {
    const { natural, crop } = framing;
    const whole = bounds(framing.image, framing.choice.fine);
    const room = { w: this.element.clientWidth - MARGIN, h: this.element.clientHeight - MARGIN };
    const scale = Math.max(1e-6, Math.min(room.w / whole.w, room.h / whole.h));
    this.#scale = scale;
    Object.assign(image.style, {
      width: `${natural.w * scale}px`,
      height: `${natural.h * scale}px`,
      transform: `translate(-50%, -50%) rotate(${framing.rotation}deg)`,
    });
    Object.assign(this.#crop.style, {
      width: `${crop.w * scale}px`,
      height: `${crop.h * scale}px`,
      transform: `translate(-50%, -50%) translate(${crop.x * scale}px, ${crop.y * scale}px)`,
    });
  }
}
