// <refract-cropper src="…">: an upright crop over a turning image. Its result is
// `query`, the parameters that make Refract cut that crop from the original.

import { drawCrop } from './cropper/export.js';
import { bounds } from './cropper/geometry.js';
import { History } from './cropper/history.js';
import { Framing } from './cropper/model.js';
import { styles } from './cropper/styles.js';
import { h } from './dom.js';

/** @import { Point } from './cropper/geometry.js' */
/** @typedef {keyof typeof LABELS | { text: string }} Caption A label's name, or a text that needs no translation. */

const LABELS = {
  crop: 'Crop area. Arrow keys move it; with Shift, further.',
  nw: 'Top-left corner',
  ne: 'Top-right corner',
  sw: 'Bottom-left corner',
  se: 'Bottom-right corner',
  tilt: 'Straighten',
  turn90: 'Turn 90°',
  turn180: 'Turn 180°',
  shape: 'Shape',
  free: 'Free',
  resetRotation: 'Reset rotation',
  resetCrop: 'Reset crop',
  undo: 'Undo',
  redo: 'Redo',
  loading: 'Loading…',
  failed: 'The image could not be loaded.',
};
const ASPECTS = ['free', '1:1', '4:3', '3:2', '16:9'];
const CORNERS = { nw: { x: -1, y: -1 }, ne: { x: 1, y: -1 }, sw: { x: -1, y: 1 }, se: { x: 1, y: 1 } };
/** @type {Record<string, Point | undefined>} */
const ARROWS = {
  ArrowLeft: { x: -1, y: 0 },
  ArrowRight: { x: 1, y: 0 },
  ArrowUp: { x: 0, y: -1 },
  ArrowDown: { x: 0, y: 1 },
};
const DEFAULT_MINIMUM = 64;
const MARGIN = 44;

/** @type {(text: string | null) => number} */
const ratioOf = (text) => {
  const [w, h = 1] = (text ?? '').split(':').map(Number);
  return w / h > 0 ? w / h : 0;
};

export class RefractCropper extends HTMLElement {
  static observedAttributes = ['src', 'natural-width', 'natural-height', 'min-width', 'min-height', 'aspect'];

  #labels = LABELS;
  /** @type {Blob | null} */
  #file = null;
  /** @type {History<Framing> | null} */
  #history = null;
  /** A query that was set before the image had loaded. */
  #waiting = '';
  /** @type {string | null} The query of the last `settle`. */
  #announced = null;
  /** Screen pixels for each natural one. */
  #scale = 1;
  /**
   * What to bring up to date after each change.
   * @type {((framing: Framing | undefined) => void)[]}
   */
  #updates = [];

  #image = h('img', { alt: '', onload: () => this.#start(), onerror: () => this.#fail() });
  #status = h('p', { className: 'status', role: 'status' });
  #crop = h('div', { className: 'crop', role: 'group', tabIndex: 0 });
  #stage = h('div', { className: 'stage' }, this.#image, this.#crop, this.#status);
  #resizes = new ResizeObserver(() => this.#draw());

  constructor() {
    super();
    const root = this.attachShadow({ mode: 'open' });
    root.adoptedStyleSheets = [styles];
    root.append(this.#stage, this.#buildTools());
    this.#makeDraggable(this.#crop, 'crop', (framing, by) => framing.moved(by));
    for (const name of /** @type {const} */ (['nw', 'ne', 'sw', 'se'])) {
      const handle = h('button', { type: 'button', className: `corner ${name}` });
      this.#crop.append(handle);
      this.#makeDraggable(handle, name, (framing, by, alt) =>
        framing.resized(CORNERS[name], by, alt || this.hasAttribute('centered')),
      );
    }
    this.addEventListener('keydown', (event) => {
      if (!(event.ctrlKey || event.metaKey) || event.key.toLowerCase() !== 'z') return;
      event.preventDefault();
      if (event.shiftKey) this.redo();
      else this.undo();
    });
  }

  connectedCallback() {
    // A page may have set these before this script ran, which hides their setters.
    for (const name of ['labels', 'query', 'file']) {
      const early = Object.getOwnPropertyDescriptor(this, name);
      if (early && Reflect.deleteProperty(this, name)) Reflect.set(this, name, early.value);
    }
    this.#resizes.observe(this.#stage);
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
  }

  /**
   * @param {string} name
   * @param {string | null} before
   * @param {string | null} value
   */
  attributeChangedCallback(name, before, value) {
    if (name === 'src' && value !== before) {
      this.#file = null;
      this.#load(value ?? '');
    } else if (this.#history && value !== before) {
      this.#start();
    }
  }

  /**
   * Any of the texts, to replace the English ones.
   * @returns {typeof LABELS}
   */
  get labels() {
    return this.#labels;
  }

  /** @param {Partial<typeof LABELS>} labels */
  set labels(labels) {
    this.#labels = { ...LABELS, ...labels };
    this.#draw();
  }

  /** The crop as URL parameters; empty for the whole image. */
  get query() {
    return this.#history?.present.query ?? this.#waiting;
  }

  set query(query) {
    if (this.#history) this.#apply((history) => history.push(history.present.restored(query)));
    else this.#waiting = query;
  }

  /** The crop in natural pixels of the turned image's bounding box, or null before the image has loaded. */
  get value() {
    const framing = this.#history?.present;
    if (!framing) return null;
    const { box, crop, rotation, query } = framing;
    return { x: box.x, y: box.y, width: crop.w, height: crop.h, rotation, query };
  }

  /** The undo history, to read. It is null before the image has loaded. */
  get history() {
    if (!this.#history) return null;
    const { past, present, future } = this.#history.steps;
    return { past: past.map(({ query }) => query), present: present.query, future: future.map(({ query }) => query) };
  }

  get canUndo() {
    return this.#history?.canUndo ?? false;
  }

  get canRedo() {
    return this.#history?.canRedo ?? false;
  }

  undo() {
    this.#apply((history) => history.undo());
  }

  redo() {
    this.#apply((history) => history.redo());
  }

  /** A local picture, shown in place of `src`. */
  get file() {
    return this.#file;
  }

  set file(file) {
    if ((file ?? null) === this.#file) return;
    this.#file = file ?? null;
    this.#load(file ? URL.createObjectURL(file) : (this.getAttribute('src') ?? ''));
  }

  /** @param {import('./cropper/export.js').BlobOptions} options */
  async toBlob(options = {}) {
    if (!this.#history) throw new Error('The cropper has no picture.');
    return drawCrop(this.#image, this.#history.present, options);
  }

  /** @param {string} url */
  #load(url) {
    this.#history = null;
    if (url) this.#image.src = url;
    else this.#image.removeAttribute('src');
    // The image takes hold of the file in a microtask of its own, which comes before this one.
    if (this.#file) queueMicrotask(() => URL.revokeObjectURL(url));
    this.#draw();
  }

  #fail() {
    this.#draw();
    // It does not bubble, or the window would take it for a script's error.
    this.dispatchEvent(new CustomEvent('error', { detail: { message: this.#labels.failed } }));
  }

  #start() {
    /** @type {(name: string, fallback: number) => number} */
    const number = (name, fallback) => Number(this.getAttribute(name)) || fallback;
    // src may be a reduced copy of the image that the crop is for.
    const natural = {
      w: number('natural-width', this.#image.naturalWidth),
      h: number('natural-height', this.#image.naturalHeight),
    };
    const least = { w: number('min-width', DEFAULT_MINIMUM), h: number('min-height', DEFAULT_MINIMUM) };
    const aspect = ratioOf(this.getAttribute('aspect'));
    const untouched = new Framing(natural, least, { base: 0, fine: 0, aspect, wanted: null });
    const framing = untouched.restored(this.#waiting);
    /** @type {History<Framing>} */
    const history = new History(framing, () => {
      if (this.#history !== history) return;
      this.#draw();
      this.#emit('historychange', { canUndo: history.canUndo, canRedo: history.canRedo });
      // Later, so that it follows `change`, and one edit that adds two steps settles once.
      queueMicrotask(() => this.#settle());
    });
    this.#history = history;
    this.#waiting = '';
    this.#draw();
    this.#emit('change', this.value);
    this.#announced = null;
    this.#settle();
  }

  #settle() {
    const { value } = this;
    if (!value || value.query === this.#announced) return;
    this.#announced = value.query;
    this.#emit('settle', value);
  }

  /**
   * @param {string} type
   * @param {unknown} detail
   */
  #emit(type, detail) {
    this.dispatchEvent(new CustomEvent(type, { detail, bubbles: true }));
  }

  /** @param {(history: History<Framing>) => void} edit */
  #apply(edit) {
    if (!this.#history) return;
    const before = this.#history.present;
    edit(this.#history);
    const after = this.#history.present;
    const cropped = JSON.stringify(after.crop) !== JSON.stringify(before.crop);
    const rotated = after.rotation !== before.rotation;
    this.#draw();
    if (cropped) this.#emit('crop', this.value);
    if (rotated) this.#emit('rotate', this.value);
    if (cropped || rotated) this.#emit('change', this.value);
  }

  /**
   * @param {HTMLElement} element
   * @param {keyof typeof LABELS} label
   * @param {(framing: Framing, by: Point, alt: boolean) => Framing} edit
   */
  #makeDraggable(element, label, edit) {
    this.#updates.push(() => {
      element.ariaLabel = this.#labels[label];
    });
    element.addEventListener('pointerdown', (down) => {
      const start = this.#history?.present;
      if (!start || down.button || down.target !== element) return;
      element.setPointerCapture(down.pointerId);
      element.onpointermove = (move) => {
        const by = { x: (move.clientX - down.clientX) / this.#scale, y: (move.clientY - down.clientY) / this.#scale };
        if (move.pointerId === down.pointerId) this.#apply((history) => history.drift(edit(start, by, move.altKey)));
      };
      const release = () => {
        element.onpointermove = null;
      };
      element.onpointerup = release;
      element.onpointercancel = release;
    });
    element.addEventListener('keydown', (event) => {
      const arrow = ARROWS[event.key];
      const share = event.shiftKey ? 0.1 : 0.01;
      if (!arrow || event.target !== element) return;
      event.preventDefault();
      this.#apply((history) => {
        const { image } = history.present;
        const by = { x: arrow.x * share * image.w, y: arrow.y * share * image.h };
        history.drift(edit(history.present, by, event.altKey));
      });
    });
  }

  /**
   * @param {Caption} caption
   * @param {() => void} onclick
   * @param {(framing: Framing) => unknown} enabled
   */
  #button(caption, onclick, enabled) {
    const button = h('button', { type: 'button', onclick });
    this.#updates.push((framing) => {
      button.textContent = typeof caption === 'string' ? this.#labels[caption] : caption.text;
      const off = !framing || !enabled(framing);
      // A disabled button would take the keyboard's place, and Ctrl-Z, with it.
      if (off && button.matches(':focus')) this.#crop.focus();
      button.disabled = off;
    });
    return button;
  }

  /**
   * A button that is off whenever its edit would leave the crop too small.
   * @param {Caption} caption
   * @param {(framing: Framing) => Framing} edit
   */
  #editButton(caption, edit) {
    const onclick = () => this.#apply((history) => history.push(edit(history.present)));
    return this.#button(caption, onclick, (framing) => edit(framing).valid);
  }

  #buildTools() {
    return h('div', { className: 'tools' }, this.#tiltRow(), this.#shapeRow(), this.#turnRow(), this.#undoRow());
  }

  #tiltRow() {
    const name = h('span');
    const angle = h('output');
    const slider = h('input', { type: 'range', step: '0.1' });
    slider.oninput = () => this.#apply((history) => history.drift(history.present.tilted(slider.valueAsNumber)));
    this.#updates.push((framing) => {
      const limit = framing?.maxFine ?? 0;
      const fine = framing?.choice.fine ?? 0;
      const degrees = `${fine.toFixed(1)}°`;
      Object.assign(slider, { min: -limit, max: limit, value: fine, disabled: !framing });
      slider.ariaLabel = this.#labels.tilt;
      slider.ariaValueText = degrees;
      angle.value = degrees;
      name.textContent = this.#labels.tilt;
    });
    return h('div', { className: 'row tilt' }, name, slider, angle);
  }

  #shapeRow() {
    const buttons = ASPECTS.map((text) => {
      const ratio = ratioOf(text);
      const button = this.#editButton(ratio ? { text } : 'free', (framing) => framing.shaped(ratio));
      this.#updates.push((framing) => {
        button.ariaPressed = String(framing?.choice.aspect === ratio);
      });
      return button;
    });
    const row = h('div', { className: 'row', role: 'group' }, ...buttons);
    this.#updates.push(() => {
      row.ariaLabel = this.#labels.shape;
    });
    return row;
  }

  #turnRow() {
    const quarter = this.#editButton('turn90', (framing) => framing.turned(90));
    const half = this.#editButton('turn180', (framing) => framing.turned(180));
    return h('div', { className: 'row' }, quarter, half);
  }

  #undoRow() {
    const resetRotation = this.#editButton('resetRotation', (framing) => {
      const { base, wanted } = framing.choice;
      return framing.with({ base: 0, fine: 0, wanted: base ? null : wanted });
    });
    const resetCrop = this.#editButton('resetCrop', (framing) => framing.with({ wanted: null }));
    const canUndo = () => this.#history?.canUndo;
    const canRedo = () => this.#history?.canRedo;
    const undo = this.#button('undo', () => this.undo(), canUndo);
    const redo = this.#button('redo', () => this.redo(), canRedo);
    return h('div', { className: 'row' }, resetRotation, resetCrop, undo, redo);
  }

  #draw() {
    const framing = this.#history?.present;
    for (const update of this.#updates) update(framing);
    const failed = this.#image.src && this.#image.complete && !this.#image.naturalWidth;
    this.#image.hidden = !framing;
    this.#crop.hidden = !framing;
    this.#status.hidden = Boolean(framing);
    this.#status.textContent = failed ? this.#labels.failed : this.#labels.loading;
    if (!framing) return;

    const { natural, crop } = framing;
    const whole = bounds(framing.image, framing.choice.fine);
    const room = { w: this.#stage.clientWidth - MARGIN, h: this.#stage.clientHeight - MARGIN };
    const scale = Math.max(1e-6, Math.min(room.w / whole.w, room.h / whole.h));
    this.#scale = scale;
    Object.assign(this.#image.style, {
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

if (!customElements.get('refract-cropper')) customElements.define('refract-cropper', RefractCropper);
