// The queue of uploads, and its tray.

import * as api from '../api.js';
import { fill, h } from '../dom.js';
import { may } from '../rights.js';
import { because, button, iconButton, reason } from '../ui.js';

/** @import { Child } from '../dom.js' */
/** @typedef {{ file: File, path: string }} Dropped */
/** @typedef {'waiting' | 'sending' | 'done' | 'failed' | 'cancelled'} State */

const AT_ONCE = 3;
const MOST_FILES = 10_000;
const MOST_COPIES = 100;

/** @type {Upload[]} */
let all = [];
const rows = h('ul', { tabIndex: 0, ariaLabel: 'Files' });
const summary = h('h2', { ariaLive: 'polite' });
const cancelAll = button('Cancel all', () => {
  // Those that wait go first, or they would take the places of the others.
  for (const upload of [...inState('waiting'), ...inState('sending')]) upload.cancel();
  advance();
});
const hide = iconButton('close', 'Hide uploads', () => tray.remove());
const bar = h('div', { className: 'bar' }, summary, cancelAll, hide);
/** @type {HTMLElement} */
const tray = h('section', { className: 'tray', ariaLabel: 'Uploads' }, bar, rows);

/** Fires "settled", with the files that were stored or deleted, whenever the last upload ends. */
export const uploads = new EventTarget();
/** @type {api.Ref[]} */
let changed = [];

/** @type {(state: State) => Upload[]} */
const inState = (state) => all.filter((upload) => upload.state === state);

addEventListener('beforeunload', (event) => {
  if (inState('sending').length) event.preventDefault();
});

function advance() {
  const free = AT_ONCE - inState('sending').length;
  for (const upload of inState('waiting').slice(0, free)) upload.send().finally(advance);
  const left = inState('sending').length + inState('waiting').length;
  cancelAll.hidden = !left;
  hide.hidden = left > 0;
  summary.textContent = left ? `Uploading, ${left} to go` : outcome();
  if (left || !changed.length) return;
  uploads.dispatchEvent(new CustomEvent('settled', { detail: changed }));
  changed = [];
}

function outcome() {
  const others = /** @type {State[]} */ (['failed', 'cancelled']).filter((state) => inState(state).length);
  return [`${inState('done').length} uploaded`, ...others.map((state) => `${inState(state).length} ${state}`)].join(
    ', ',
  );
}

/** @type {(key: string, number: number) => string} */
const numbered = (key, number) => key.replace(/(?<=[^/])(\.[^./]+)?$/, (extension) => `-${number}${extension}`);

/** One file, with its row in the tray. */
class Upload {
  /** @type {State} */
  state = 'waiting';
  row = h('li');
  /** @type {'ask' | 'replace' | 'keep both'} */
  #onClash = 'ask';
  #stop = new AbortController();
  #progress = h('progress', { value: 0 });
  #image;
  #file;
  #name;

  /**
   * @param {api.Ref} image
   * @param {Dropped} dropped
   */
  constructor(image, { file, path }) {
    this.#image = image;
    this.#file = file;
    this.#name = path;
    this.#progress.max = file.size || 1;
    this.#progress.ariaLabel = path;
    if (file.size) this.#queue();
    else this.#show('failed', [], 'This file is empty, so it was left out.');
  }

  /**
   * @param {State} state
   * @param {Child[]} controls
   */
  #show(state, controls, fault = '') {
    this.state = state;
    const actions = h('div', { className: 'actions' }, ...controls);
    fill(this.row, h('span', {}, this.#name), actions, fault ? h('p', { className: 'fault' }, fault) : null);
  }

  #queue() {
    const cancel = iconButton('close', `Cancel ${this.#name}`, () => {
      this.cancel();
      advance();
    });
    this.#stop = new AbortController();
    this.#show('waiting', [this.#progress, cancel]);
  }

  /** @param {string} label */
  #again(label, onClash = this.#onClash) {
    return button(label, () => {
      this.#onClash = onClash;
      this.#queue();
      advance();
    });
  }

  cancel() {
    this.#stop.abort();
    if (this.state === 'waiting') this.#show('cancelled', [h('span', { className: 'muted' }, 'Cancelled')]);
  }

  async send() {
    this.state = 'sending';
    try {
      await this.#check(await this.#store());
    } catch (error) {
      if (this.#stop.signal.aborted) {
        this.#show('cancelled', [h('span', { className: 'muted' }, 'Cancelled')]);
      } else if (api.isClash(error)) {
        const choices = [this.#again('Keep both', 'keep both'), this.#again('Replace', 'replace')];
        this.#show('failed', choices, 'There is a file of this name already.');
      } else {
        this.#show('failed', [this.#again('Retry')], reason(error));
      }
    }
  }

  /** Returns where the file has gone. */
  async #store() {
    const onProgress = (/** @type {number} */ bytes) => {
      this.#progress.value = bytes;
    };
    const how = { onProgress, replace: this.#onClash === 'replace', signal: this.#stop.signal };
    const keepsBoth = this.#onClash === 'keep both';
    for (let copy = 2; ; copy++) {
      const image = keepsBoth ? { ...this.#image, key: numbered(this.#image.key, copy) } : this.#image;
      try {
        await api.upload(image, this.#file, how);
        changed.push(image);
        return image;
      } catch (error) {
        if (!keepsBoth || !api.isClash(error) || copy === MOST_COPIES) throw error;
      }
    }
  }

  /**
   * Only the server knows what it can read. A bucket may hold other files too, so one of those stays.
   * @param {api.Ref} image
   */
  async #check(image) {
    const fault = await api.info(image).catch((error) => error);
    const done = image.key === this.#image.key ? 'Done' : `Kept as ${api.nameOf(image)}`;
    if (![413, 415, 422].includes(fault.status)) return this.#show('done', [h('span', { className: 'good' }, done)]);
    const remove = button('Delete', async () => {
      await api.remove([image]);
      changed.push(image);
      this.#show('cancelled', [h('span', { className: 'muted' }, 'Deleted')]);
      advance();
    });
    return this.#show('done', [may('delete', image) && remove], because('Stored, but it cannot be shown', fault));
  }
}

/**
 * @param {string} bucket
 * @param {string} folder
 * @param {Dropped[]} files
 */
export function enqueue(bucket, folder, files) {
  if (!files.length) return;
  if (files.length > MOST_FILES) throw new Error(`Upload at most ${MOST_FILES} files at a time.`);
  if (!tray.isConnected) {
    fill(rows);
    all = [];
  }
  document.body.append(tray);
  for (const dropped of files) {
    const upload = new Upload({ bucket, key: folder + dropped.path }, dropped);
    all.push(upload);
    rows.append(upload.row);
  }
  advance();
}
