// An image's title and alt text, which are saved as the user leaves them.

import * as api from './api.js';
import { h } from './dom.js';
import { may } from './rights.js';
import { ask, attempt, because, field, toast } from './ui.js';

const NAMES = /** @type {const} */ (['title', 'alt']);

export class CaptionFields {
  #controls = { title: h('input', { maxLength: 200 }), alt: h('textarea', { rows: 3, maxLength: 2000 }) };
  elements = [field('Title', this.#controls.title), field('Alt text', this.#controls.alt)];
  #stored;
  #saving = Promise.resolve();

  /** @param {api.Caption} caption */
  constructor(caption) {
    this.#stored = { ...caption };
    for (const name of NAMES) {
      const control = this.#controls[name];
      control.value = caption[name];
      // A control drops characters that it cannot hold, which is no change by the user.
      this.#stored[name] = control.value;
      control.readOnly = !may('write', caption);
      control.oninput = () => addEventListener('beforeunload', this.#warn);
      control.onchange = () => attempt(() => this.#save());
    }
  }

  get alt() {
    return this.#controls.alt.value;
  }

  get #unsaved() {
    return NAMES.filter((name) => this.#controls[name].value !== this.#stored[name]);
  }

  #warn = (/** @type {Event} */ event) => {
    if (this.#controls.title.isConnected && this.#unsaved.length) event.preventDefault();
  };

  /** Saves take turns, so that an earlier text cannot land on a later one. */
  #save() {
    const send = async () => {
      if (!this.#unsaved.length) return;
      const change = Object.fromEntries(this.#unsaved.map((name) => [name, this.#controls[name].value]));
      await api.changeCaption(this.#stored, change);
      Object.assign(this.#stored, change);
      if (!this.#unsaved.length) removeEventListener('beforeunload', this.#warn);
      toast('Saved');
    };
    this.#saving = this.#saving.then(send, send);
    return this.#saving;
  }

  /**
   * Goes on once the texts are saved, or else when the user says so.
   * @param {() => unknown} leave
   */
  beforeLeaving(leave) {
    const askToDiscard = (/** @type {unknown} */ error) =>
      ask('Discard your text?', 'Discard', leave, h('p', {}, because('It has not been saved', error)));
    return this.#unsaved.length ? this.#save().then(leave, askToDiscard) : leave();
  }
}
