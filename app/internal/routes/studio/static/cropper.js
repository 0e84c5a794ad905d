// <refract-cropper src="…">: an upright crop over a turning image. Its result is
// `query`, the parameters that make Refract cut that crop from the original.

import { FRAMING_ATTRIBUTES, ratioOf, SHAPES, untouchedFraming } from './cropper/attributes.js';
import { Editor } from './cropper/editor.js';
import { drawCrop } from './cropper/export.js';
import { listenForUndoKeys } from './cropper/gestures.js';
import { LABELS } from './cropper/labels.js';
import { Picture } from './cropper/picture.js';
import { Stage } from './cropper/stage.js';
import { styles } from './cropper/styles.js';
import { Toolbar } from './cropper/toolbar.js';

/** @import { BlobOptions } from './cropper/export.js' */
/** @import { Labels } from './cropper/labels.js' */

export class RefractCropper extends HTMLElement {
  static observedAttributes = ['src', ...FRAMING_ATTRIBUTES];

  #labels = LABELS;
  /** @type {Picture | null} */
  #picture = null;
  #editor = new Editor(this, () => this.#draw());
  #stage = new Stage(this.#editor, () => this.centered);
  #toolbar = new Toolbar(this.#editor, () => this.#stage.focus());
  #resizes = new ResizeObserver(() => this.#draw());

  constructor() {
    super();
    const root = this.attachShadow({ mode: 'open' });
    root.adoptedStyleSheets = [styles];
    root.append(this.#stage.element, this.#toolbar.element);
    listenForUndoKeys(this, this.#editor);
  }

  connectedCallback() {
    // A page may have set these before this script ran, which hides their setters.
    for (const name of ['labels', 'query', 'file', 'centered']) {
      const early = Object.getOwnPropertyDescriptor(this, name);
      if (early && Reflect.deleteProperty(this, name)) Reflect.set(this, name, early.value);
    }
    this.#resizes.observe(this.#stage.element);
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
    if (value === before) return;
    if (name === 'src') this.#load(value);
    else if (this.#editor.framing) this.#start();
  }

  /**
   * Any of the texts, to replace the English ones.
   * @returns {Labels}
   */
  get labels() {
    return this.#labels;
  }

  /** @param {Partial<Labels>} labels */
  set labels(labels) {
    this.#labels = { ...LABELS, ...labels };
    this.#draw();
  }

  /** Whether corners resize about the centre even without Alt. */
  get centered() {
    return this.hasAttribute('centered');
  }

  set centered(centered) {
    this.toggleAttribute('centered', Boolean(centered));
  }

  /** A local image, shown in place of `src`. */
  get file() {
    return this.#picture?.file ?? null;
  }

  set file(file) {
    if ((file ?? null) !== this.file) this.#load(file ?? this.getAttribute('src'));
  }

  /** The crop as URL parameters; empty for the whole image. */
  get query() {
    return this.#editor.query;
  }

  set query(query) {
    this.#editor.query = query;
  }

  /** The crop in natural pixels of the turned image's bounding box, or null before the image has loaded. */
  get value() {
    return this.#editor.value;
  }

  /** The shape that the crop is locked to, as the attribute `aspect` takes it. */
  get shape() {
    const ratio = this.#editor.framing?.choice.aspect ?? ratioOf(this.getAttribute('aspect'));
    return SHAPES.find((shape) => ratioOf(shape) === ratio) ?? String(ratio);
  }

  /** The undo steps as queries, or null before the image has loaded. */
  get history() {
    return this.#editor.steps;
  }

  get canUndo() {
    return this.#editor.canUndo;
  }

  get canRedo() {
    return this.#editor.canRedo;
  }

  undo() {
    this.#editor.undo();
  }

  redo() {
    this.#editor.redo();
  }

  /**
   * The crop as it is now, drawn in the browser.
   * @param {BlobOptions} options
   */
  async toBlob(options = {}) {
    const { framing } = this.#editor;
    if (!framing || !this.#picture) throw new DOMException('The cropper has no picture.', 'InvalidStateError');
    return drawCrop(await this.#picture.readable(), framing, options);
  }

  /** @param {Blob | string | null} source */
  #load(source) {
    const picture = source ? new Picture(source) : null;
    this.#picture?.abandon();
    this.#picture = picture;
    picture?.load(
      () => this.#start(),
      () => this.#fail(),
    );
    this.#editor.close();
  }

  #start() {
    if (this.#picture) this.#editor.open(untouchedFraming(this, this.#picture));
  }

  #fail() {
    this.#draw();
    // It does not bubble, or the window would take it for a script's error.
    this.dispatchEvent(new CustomEvent('error', { detail: { message: this.#labels.failed } }));
  }

  #draw() {
    // The toolbar's texts decide how much room is left for the stage.
    this.#toolbar.draw(this.#labels);
    this.#stage.draw(this.#picture, this.#labels);
  }
}

if (!customElements.get('refract-cropper')) customElements.define('refract-cropper', RefractCropper);
