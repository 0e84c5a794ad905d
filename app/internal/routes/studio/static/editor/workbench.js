// The editor of one image: its three views, its controls and its result, kept in step.

import * as api from '../api.js';
import { h } from '../dom.js';
import { ask, button } from '../ui.js';
import { Controls, queryOf } from './controls.js';
import { beforeTheCrop, Frame } from './frame.js';
import { liveResult } from './result.js';
import { comparison, focusView } from './views.js';

/** @typedef {{ transform: string, shape: string }} Edit */
/** @typedef {'Frame' | 'Focus' | 'Result'} ViewName */

const LOOKS = ['Effects', 'Encoding'];
const OF_A_RECTANGLE = ['crop_fit', 'crop_view'];

export class Workbench {
  /** The caller puts its buttons here. */
  actions = h('div', { className: 'actions end' });
  controls = new Controls();
  #info;
  #frame;
  #focus;
  #comparison;
  #result;
  /** @type {Record<ViewName, HTMLElement>} */
  #views;
  /** @type {ViewName} */
  #view = 'Frame';
  #tabs = h('div', { className: 'tabs', role: 'group', ariaLabel: 'View' });
  #unchanged = '';

  /**
   * @param {api.Ref} image
   * @param {api.Info} info
   * @param {string} shape
   */
  constructor(image, info, shape) {
    this.#info = info;
    this.#frame = new Frame(image, info, shape);
    this.#focus = focusView(image, (focus) => this.controls.set('focus', focus));
    this.#comparison = comparison(image);
    this.#result = liveResult(image, info, {
      onResult: this.#comparison.showResult,
      onFormat: (format) => this.controls.set('format', format),
    });
    this.#views = { Frame: this.#frame.cropper, Focus: this.#focus.element, Result: this.#comparison.element };
    const names = /** @type {ViewName[]} */ (Object.keys(this.#views));
    this.#tabs.append(...names.map((name) => button(name, () => this.#show(name))));
    this.elements = [
      h('div', { className: 'bench' }, this.#tabs, ...Object.values(this.#views)),
      this.#result.address,
      h('div', { className: 'stack side' }, this.#result.element, this.controls.element, this.actions),
    ];
    this.#show('Frame');
  }

  /**
   * Ends once the image is fetched. Until the cropper shows it there is nothing to save.
   * @param {string} transform
   */
  async load(transform) {
    const saved = new URLSearchParams(transform);
    const crop = Frame.take(saved);
    const { cropper } = this.#frame;
    this.controls.parameters = saved;
    this.actions.inert = true;
    const onLoaded = () => {
      this.actions.inert = false;
      this.markSaved();
    };
    cropper.addEventListener('settle', onLoaded, { once: true });
    cropper.addEventListener('change', () => this.#update());
    this.controls.addEventListener('change', (event) => {
      if (LOOKS.includes(Reflect.get(event, 'detail'))) this.#show('Result');
      // The result says what is wrong with a parameter.
      this.#frame.follow(this.controls.parameters).catch(() => {});
      this.#update();
    });
    await this.#frame.follow(saved, crop);
  }

  stop() {
    this.#result.stop();
  }

  get parameters() {
    const parameters = this.#frame.parameters;
    const typed = this.controls.parameters;
    if (typed.has('crop')) OF_A_RECTANGLE.forEach((name) => parameters.delete(name));
    for (const [name, value] of typed) parameters.set(name, value);
    return parameters;
  }

  /** The framed part's size, in the units of the crop. */
  get crop() {
    return this.#frame.cropper.value;
  }

  /** @returns {Edit} */
  get edit() {
    return { transform: queryOf(this.parameters), shape: this.#frame.cropper.shape };
  }

  markSaved(edit = this.edit) {
    this.#unchanged = edit.transform;
  }

  /**
   * Goes on at once if nothing would be lost, and otherwise when the user says so.
   * @param {() => unknown} leave
   */
  beforeLeaving(leave) {
    if (this.actions.inert || this.edit.transform === this.#unchanged) leave();
    else ask('Discard your changes?', 'Discard', leave, h('p', {}, 'They have not been saved.'));
  }

  /** @param {ViewName} view */
  #show(view) {
    this.#view = view;
    for (const [name, element] of Object.entries(this.#views)) element.hidden = name !== view;
    for (const tab of this.#tabs.children) tab.ariaPressed = String(tab.textContent === view);
    this.elements[0].dataset.view = view;
    this.#updateView();
  }

  #update() {
    this.#result.update(this.parameters);
    this.#updateView();
  }

  #updateView() {
    const { parameters } = this;
    if (this.#view === 'Focus') {
      const before = beforeTheCrop(parameters);
      const cropped = queryOf([...before, ...this.#frame.parameters]);
      this.#focus.update(`${cropped}&${api.SCREEN_SIZED}`, parameters.get('focus'));
    } else if (this.#view === 'Result') {
      const framing = [...parameters].filter(([name]) => !LOOKS.includes(this.controls.groupOf(name) ?? ''));
      // A JPEG this good keeps all of its colour, and is far quicker to make than a PNG.
      const isOpaque = !this.#info.alpha && !parameters.has('padding') && parameters.get('resize') !== 'pad';
      const faithful = isOpaque && parameters.get('crop') !== 'full' ? 'format=jpeg&quality=100' : 'format=png';
      this.#comparison.showOriginal(`${queryOf(framing)}&${faithful}`);
    }
  }
}
