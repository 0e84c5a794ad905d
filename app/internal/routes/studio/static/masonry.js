import * as api from './api.js';
import { h } from './dom.js';
import { listingOf } from './listing.js';
import { attempt, icon, showBlob } from './ui.js';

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
/** Where nothing can hover, a tile's name and buttons get a strip below its image. */
const FOOT = 44;
const NO_PICTURE = [413, 415, 422];
const cannotHover = matchMedia('(hover: none)');

/**
 * A grid of 2 to 4 columns. An image is placed only once its shape is known, and
 * below those before it, so nothing shifts. Only tiles near the screen exist.
 */
export class Masonry extends HTMLElement {
  listing = listingOf([]);
  /**
   * What lies on a tile, such as its button.
   * @type {(image: api.Ref) => HTMLElement[]}
   */
  overlay = () => [];

  /** @type {Cell[]} */
  #cells = [];
  /** @type {number[]} */
  #bottoms = [];
  #width = 0;
  #measuring = false;
  #resizes = new ResizeObserver(() => this.#reflow());
  #connection = new AbortController();

  connectedCallback() {
    this.role = 'list';
    this.#resizes.observe(this);
    this.#connection = new AbortController();
    const { signal } = this.#connection;
    addEventListener('scroll', () => this.#show(), { passive: true, signal });
    this.listing.addEventListener('removed', () => this.#dropRemoved(), { signal });
    this.listing.addEventListener('changed', (event) => this.#measureAgain(Reflect.get(event, 'detail')), { signal });
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
    this.#connection.abort();
    for (const cell of this.#cells) this.#hide(cell);
  }

  #reflow() {
    const columns = Math.max(2, Math.min(4, Math.floor(this.clientWidth / COLUMN)));
    const width = (this.clientWidth - GAP * (columns - 1)) / columns;
    if (width === this.#width) return;
    this.#width = width;
    this.#placeAll(columns);
  }

  #placeAll(columns = this.#bottoms.length) {
    this.#bottoms = Array(columns).fill(0);
    for (const cell of this.#cells) this.#place(cell);
    this.#show();
  }

  #dropRemoved() {
    const left = new Set(this.listing.images);
    for (const cell of this.#cells) {
      if (!left.has(cell.image)) this.#hide(cell);
    }
    this.#cells = this.#cells.filter(({ image }) => left.has(image));
    this.#placeAll();
  }

  /** @param {api.Ref} image */
  async #measureAgain(image) {
    const cell = this.#cells.find((other) => other.image === image);
    if (!cell) return;
    cell.info = await this.#measure(image);
    this.#hide(cell);
    this.#placeAll();
  }

  /** @param {api.Ref} image */
  #measure(image) {
    return api.info(image).catch((error) => {
      if (NO_PICTURE.includes(error.status)) this.listing.others.add(image);
      return null;
    });
  }

  /** @param {Cell} cell */
  #place(cell) {
    const column = this.#bottoms.indexOf(Math.min(...this.#bottoms));
    const size = cell.info?.cropped ?? cell.info;
    const shape = size ? size.height / size.width : 0.6;
    cell.x = column * (this.#width + GAP);
    cell.y = this.#bottoms[column];
    cell.height = Math.round(this.#width * Math.max(0.4, Math.min(shape, 2))) + (cannotHover.matches ? FOOT : 0);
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
    const { listing } = this;
    const isAtTheEnd = listing.isComplete && this.#cells.length === listing.images.length;
    if (this.#measuring || isAtTheEnd || !this.isConnected) return;
    this.#measuring = true;
    this.ariaBusy = 'true';
    let hasFailed = true;
    await attempt(async () => {
      if (this.#cells.length === listing.images.length) await listing.more();
      hasFailed = false;
    });
    const next = listing.images.slice(this.#cells.length, this.#cells.length + BATCH);
    const infos = await Promise.all(next.map((image) => this.#measure(image)));
    for (const [i, image] of next.entries()) {
      const isStillNext = listing.images[this.#cells.length] === image;
      if (!isStillNext) continue;
      const cell = { image, info: infos[i], x: 0, y: 0, height: 0 };
      this.#cells.push(cell);
      this.#place(cell);
    }
    this.#measuring = false;
    this.ariaBusy = 'false';
    // After a failure, the next scroll tries again.
    if (this.isConnected && !hasFailed) this.#show();
  }

  /** @param {Cell} cell */
  #build(cell) {
    const { image, info } = cell;
    const sharp = h('img', { alt: '', className: 'sharp' });
    const layers = info ? [h('img', { alt: '', className: 'blurred', src: info.placeholder }), sharp] : [icon('file')];
    const face = h('div', { className: 'face' }, ...layers);
    const tile = h('div', { className: info ? 'tile' : 'tile other', role: 'listitem' }, face, ...this.overlay(image));
    cell.tile = tile;
    this.#position(cell);
    if (info) {
      cell.loading = new AbortController();
      this.#fetch(image, info, cell.loading.signal)
        .then((blob) => showBlob(sharp, blob))
        .then(
          () => tile.classList.add('loaded'),
          () => {},
        );
    }
    return tile;
  }

  /**
   * A bucket that bounds its transforms may refuse the saved crop, but allows presets.
   * @param {api.Ref} image
   * @param {api.Info} info
   * @param {AbortSignal} signal
   */
  #fetch(image, { cropped }, signal) {
    const isLarge = this.#width * devicePixelRatio > 440;
    const whole = () => api.picture(image, isLarge ? 'preset=large' : 'preset=medium', signal);
    return cropped ? api.picture(image, cropped.queries[isLarge ? 800 : 400], signal).catch(whole) : whole();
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
 * @param {Masonry['listing']} listing
 * @param {Masonry['overlay']} overlay
 */
export const masonry = (listing, overlay) => Object.assign(new Masonry(), { listing, overlay });

/**
 * The button that covers a tile.
 * @param {api.Ref} image
 * @param {(event: MouseEvent) => void} onclick
 */
export const opener = (image, onclick) =>
  h('button', { type: 'button', className: 'open', onclick }, h('span', {}, api.nameOf(image)));
