import * as api from './api.js';
import { h } from './dom.js';
import { icon, showBlob } from './ui.js';

/**
 * @typedef {object} Cell
 * @property {api.Ref} image
 * @property {api.Info | null} info
 * @property {number} x
 * @property {number} y
 * @property {number} height
 * @property {HTMLElement} [tile]
 * @property {AbortController} [loading]
 */

const BATCH = 12;
const GAP = 12;
const COLUMN = 260;

/**
 * A grid of 2 to 4 columns. An image is placed only once its shape is known, and
 * below those before it, so nothing shifts. Only tiles near the screen exist.
 */
export class Masonry extends HTMLElement {
  /** @type {api.Ref[]} */
  images = [];
  /**
   * What lies on a tile, such as its button.
   * @type {(image: api.Ref, isPicture: boolean) => HTMLElement[]}
   */
  overlay = () => [];

  /** @type {Cell[]} */
  #cells = [];
  /** @type {number[]} */
  #bottoms = [];
  #width = 0;
  #measuring = false;
  #resizes = new ResizeObserver(() => this.#reflow());
  #onScroll = () => this.#show();

  connectedCallback() {
    this.role = 'list';
    this.#resizes.observe(this);
    addEventListener('scroll', this.#onScroll, { passive: true });
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
    removeEventListener('scroll', this.#onScroll);
    for (const cell of this.#cells) this.#hide(cell);
  }

  #reflow() {
    const columns = Math.max(2, Math.min(4, Math.floor(this.clientWidth / COLUMN)));
    const width = (this.clientWidth - GAP * (columns - 1)) / columns;
    if (width === this.#width) return;
    this.#width = width;
    this.#bottoms = Array(columns).fill(0);
    for (const cell of this.#cells) this.#place(cell);
    this.#show();
  }

  /** @param {Cell} cell */
  #place(cell) {
    const column = this.#bottoms.indexOf(Math.min(...this.#bottoms));
    const shape = cell.info ? cell.info.height / cell.info.width : 0.6;
    cell.x = column * (this.#width + GAP);
    cell.y = this.#bottoms[column];
    cell.height = Math.round(this.#width * Math.max(0.4, Math.min(shape, 2)));
    this.#bottoms[column] += cell.height + GAP;
    this.#position(cell);
  }

  /** @param {Cell} cell */
  #position({ tile, x, y, height }) {
    if (tile) {
      Object.assign(tile.style, { left: `${x}px`, top: `${y}px`, width: `${this.#width}px`, height: `${height}px` });
    }
  }

  #show() {
    const top = -this.getBoundingClientRect().top - innerHeight;
    const bottom = top + 3 * innerHeight;
    this.style.height = `${Math.max(0, ...this.#bottoms)}px`;
    /**
     * Tiles stay in the images' order, for the keyboard.
     * @type {HTMLElement | undefined}
     */
    let previous;
    for (const cell of this.#cells) {
      const near = cell.y + cell.height > top && cell.y < bottom;
      if (near && !cell.tile) this.insertBefore(this.#build(cell), previous ? previous.nextSibling : this.firstChild);
      else if (!near && !cell.tile?.contains(document.activeElement)) this.#hide(cell);
      previous = cell.tile ?? previous;
    }
    if (Math.min(...this.#bottoms) < bottom + innerHeight) this.#measureMore();
  }

  async #measureMore() {
    const next = this.images.slice(this.#cells.length, this.#cells.length + BATCH);
    if (this.#measuring || !next.length || !this.isConnected) return;
    this.#measuring = true;
    this.ariaBusy = 'true';
    const requests = next.map((image) => api.info(image).catch(() => null));
    for (const [i, pending] of requests.entries()) {
      const cell = { image: next[i], info: await pending, x: 0, y: 0, height: 0 };
      this.#cells.push(cell);
      this.#place(cell);
    }
    this.#measuring = false;
    this.ariaBusy = 'false';
    if (this.isConnected) this.#show();
  }

  /** @param {Cell} cell */
  #build(cell) {
    const { image, info } = cell;
    const sharp = h('img', { alt: '', className: 'sharp' });
    const layers = info ? [h('img', { alt: '', className: 'blurred', src: info.placeholder }), sharp] : [icon('file')];
    const overlay = this.overlay(image, info !== null);
    const tile = h('div', { className: info ? 'tile' : 'tile other', role: 'listitem' }, ...layers, ...overlay);
    cell.tile = tile;
    this.#position(cell);
    if (info) {
      const query = this.#width * devicePixelRatio > 440 ? 'preset=large' : 'preset=medium';
      cell.loading = new AbortController();
      api
        .picture(image, query, cell.loading.signal)
        .then((blob) => showBlob(sharp, blob))
        .then(
          () => tile.classList.add('loaded'),
          () => {},
        );
    }
    return tile;
  }

  /** @param {Cell} cell */
  #hide(cell) {
    cell.loading?.abort();
    cell.tile?.remove();
    cell.tile = undefined;
    cell.loading = undefined;
  }
}
customElements.define('refract-masonry', Masonry);

/**
 * @param {api.Ref[]} images
 * @param {Masonry['overlay']} overlay
 */
export const masonry = (images, overlay) => Object.assign(new Masonry(), { images, overlay });

/**
 * The button that covers a tile.
 * @param {api.Ref} image
 * @param {() => void} onclick
 */
export const opener = (image, onclick) =>
  h('button', { type: 'button', className: 'open', onclick }, h('span', {}, api.nameOf(image)));
