import { h } from '../dom.js';
import { ratioOf, SHAPES } from './attributes.js';
import { grabWhileDown } from './gestures.js';

/** @import { Edit, Editor } from './editor.js' */
/** @import { Labels } from './labels.js' */
/** @import { Framing } from './model.js' */
/** @typedef {keyof Labels | { text: string }} Caption A label's name, or a text that needs no translation. */

/** The slider and the buttons under the image. */
export class Toolbar {
  /**
   * What to bring up to date after each change.
   * @type {((framing: Framing | undefined, labels: Labels) => void)[]}
   */
  #updates = [];
  #editor;
  #passFocus;

  /**
   * @param {Editor} editor
   * @param {() => void} passFocus Takes the focus from a button that is about to be disabled.
   */
  constructor(editor, passFocus) {
    this.#editor = editor;
    this.#passFocus = passFocus;
    const rows = [this.#tiltRow(), this.#shapeRow(), this.#turnRow(), this.#undoRow()];
    this.element = h('div', { className: 'tools' }, ...rows);
  }

  /** @param {Labels} labels */
  draw(labels) {
    for (const update of this.#updates) update(this.#editor.framing, labels);
  }

  /**
   * @param {Caption} caption
   * @param {() => void} onclick
   * @param {(framing: Framing) => boolean} enabled
   */
  #button(caption, onclick, enabled) {
    const button = h('button', { type: 'button', onclick });
    this.#updates.push((framing, labels) => {
      button.textContent = typeof caption === 'string' ? labels[caption] : caption.text;
      const off = !framing || !enabled(framing);
      // A disabled button would take the keyboard's place, and Ctrl-Z, with it.
      if (off && button.matches(':focus')) this.#passFocus();
      button.disabled = off;
    });
    return button;
  }

  /**
   * A button that is off whenever its edit would leave the crop too small.
   * @param {Caption} caption
   * @param {Edit} edit
   */
  #editButton(caption, edit) {
    const onclick = () => this.#editor.push(edit);
    const button = this.#button(caption, onclick, (framing) => edit(framing).valid);
    this.#updates.push((framing, labels) => {
      button.title = framing && button.disabled ? labels.tooSmall : '';
    });
    return button;
  }

  #tiltRow() {
    const name = h('span');
    const angle = h('output');
    const slider = h('input', { type: 'range', step: '0.1' });
    slider.addEventListener('pointerdown', (down) => grabWhileDown(down, this.#editor));
    slider.oninput = () => this.#editor.drift((framing) => framing.tilted(slider.valueAsNumber));
    this.#updates.push((framing, labels) => {
      const limit = framing?.maxFine ?? 0;
      const fine = framing?.choice.fine ?? 0;
      const degrees = `${fine.toFixed(1)}°`;
      Object.assign(slider, { min: -limit, max: limit, value: fine, disabled: !framing });
      slider.ariaLabel = labels.tilt;
      slider.ariaValueText = degrees;
      angle.value = degrees;
      name.textContent = labels.tilt;
    });
    return h('div', { className: 'row tilt' }, name, slider, angle);
  }

  #shapeRow() {
    const buttons = SHAPES.map((text) => {
      const ratio = ratioOf(text);
      const button = this.#editButton(ratio ? { text } : 'free', (framing) => framing.shaped(ratio));
      this.#updates.push((framing) => {
        button.ariaPressed = String(framing?.choice.aspect === ratio);
      });
      return button;
    });
    const row = h('div', { className: 'row shapes', role: 'group' }, ...buttons);
    this.#updates.push((_, labels) => {
      row.ariaLabel = labels.shape;
    });
    return row;
  }

  #turnRow() {
    const quarter = this.#editButton('turn90', (framing) => framing.turned(90));
    const half = this.#editButton('turn180', (framing) => framing.turned(180));
    return h('div', { className: 'row' }, quarter, half);
  }

  #undoRow() {
    const editor = this.#editor;
    const resetRotation = this.#editButton('resetRotation', (framing) => {
      const { base, wanted } = framing.choice;
      return framing.with({ base: 0, fine: 0, wanted: base ? null : wanted });
    });
    const resetCrop = this.#editButton('resetCrop', (framing) => framing.with({ wanted: null }));
    const canUndo = () => editor.canUndo;
    const canRedo = () => editor.canRedo;
    const undo = this.#button('undo', () => editor.undo(), canUndo);
    const redo = this.#button('redo', () => editor.redo(), canRedo);
    return h('div', { className: 'row' }, resetRotation, resetCrop, undo, redo);
  }
}
