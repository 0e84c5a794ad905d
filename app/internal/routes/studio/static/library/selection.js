// The chosen files, and the bar of what can be done with them.

import { addToAlbum } from '../albums.js';
import * as api from '../api.js';
import { fill, h } from '../dom.js';
import { openBatch } from '../editor/batch.js';
import { may, mayMove, mayShare } from '../rights.js';
import { attempt, button, count, iconButton, toast } from '../ui.js';
import { confirmDelete, moveFiles } from './files.js';

/** @import { Listing } from '../listing.js' */

const MOST = 10_000;

export class Selection {
  bar = h('div', { className: 'selection', role: 'region', ariaLabel: 'Selection', hidden: true });
  /** @type {Set<api.Ref>} */
  #chosen = new Set();
  /** @type {WeakMap<Element, api.Ref>} */
  #imageOf = new WeakMap();
  /**
   * Where a range with Shift begins.
   * @type {api.Ref | undefined}
   */
  #anchor;
  #listing;
  #onMoved;

  /**
   * @param {Listing} listing
   * @param {(moves: Map<api.Ref, api.Ref>) => void} onMoved
   * @param {AbortSignal} signal Ends when the listing leaves the screen.
   */
  constructor(listing, onMoved, signal) {
    this.#listing = listing;
    this.#onMoved = onMoved;
    const keepListed = () => {
      const listed = new Set(listing.images);
      this.#choose([...this.#chosen].filter((image) => listed.has(image)));
    };
    listing.addEventListener('removed', keepListed);
    addEventListener('keydown', (event) => this.#onKey(event), { signal });
  }

  /** @param {KeyboardEvent} event */
  #onKey(event) {
    const isTyping = event.target instanceof HTMLInputElement && event.target.type !== 'checkbox';
    if (isTyping || event.defaultPrevented || document.querySelector('dialog[open]')) return;
    if (event.key === 'Escape') this.#choose([]);
    if (event.key !== 'a' || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    attempt(() => this.#chooseAll());
  }

  /** @param {api.Ref} image */
  checkbox(image) {
    const box = h('input', { type: 'checkbox', ariaLabel: `Select ${api.nameOf(image)}` });
    box.checked = this.#chosen.has(image);
    box.onclick = ({ shiftKey }) => this.toggle(image, shiftKey);
    this.#imageOf.set(box, image);
    return box;
  }

  /**
   * @param {api.Ref} image
   * @param {boolean} asRange Whether all from the last one go with it.
   */
  toggle(image, asRange) {
    const { images } = this.#listing;
    const at = images.indexOf(image);
    const anchored = asRange && this.#anchor ? images.indexOf(this.#anchor) : -1;
    const from = anchored < 0 ? at : anchored;
    const range = new Set(images.slice(Math.min(from, at), Math.max(from, at) + 1));
    const adds = !this.#chosen.has(image);
    this.#anchor = image;
    // The order of choosing is kept, and becomes an album's.
    const others = [...this.#chosen].filter((other) => !range.has(other));
    this.#choose(adds ? [...others, ...range] : others);
  }

  async #chooseAll() {
    const listing = this.#listing;
    while (!listing.isComplete && listing.images.length <= MOST) await listing.more();
    this.#choose(listing.images.slice(0, MOST));
    if (listing.images.length > MOST) toast(`These are the first ${count(MOST, 'file')}.`);
  }

  /** @param {api.Ref[]} images */
  #choose(images) {
    this.#chosen = new Set(images);
    for (const box of document.querySelectorAll('input')) {
      const image = this.#imageOf.get(box);
      if (image) box.checked = this.#chosen.has(image);
    }
    this.bar.hidden = !images.length;
    this.#offerActions(images);
  }

  /** @param {api.Ref[]} images */
  #offerActions(images) {
    const listing = this.#listing;
    const clear = () => this.#choose([]);
    const pictures = images.filter((image) => !listing.others.has(image));
    const isEverything = listing.isComplete && images.length === listing.images.length;
    const edit = () => openBatch(pictures, (image) => listing.change(image));
    const remove = () => confirmDelete(images, (gone) => listing.remove(gone));
    const mayEdit = pictures.length > 0 && pictures.every((image) => may('write', image));
    const mayCollect = pictures.length > 0 && mayShare();
    const mayDelete = images.every((image) => may('delete', image));
    fill(
      this.bar,
      h('strong', {}, `${images.length.toLocaleString('en')} selected`),
      !isEverything && button('Select all', () => this.#chooseAll()),
      mayEdit && button('Edit', edit, { icon: 'crop', kind: 'compact' }),
      mayCollect && button('Add to album', () => addToAlbum(pictures, clear), { icon: 'album', kind: 'compact' }),
      images.every(mayMove) &&
        button('Move', () => moveFiles(images, this.#onMoved), { icon: 'move', kind: 'compact' }),
      mayDelete && button('Delete', remove, { icon: 'trash', kind: 'danger compact' }),
      iconButton('close', 'Clear the selection', clear),
    );
  }
}
