import * as api from './api.js';

/** @typedef {(cursor: string | undefined) => Promise<api.Page>} Source */

/**
 * The images of a view, as far as they have been listed. It fires "removed" when some have gone,
 * "changed" with an image whose name or looks have, and "page" when it has grown.
 */
export class Listing extends EventTarget {
  /** @type {api.Ref[]} */
  images = [];
  /** @type {Set<string>} */
  folders = new Set();
  /**
   * The files that have turned out to be no images.
   * @type {WeakSet<api.Ref>}
   */
  others = new WeakSet();
  isComplete = false;

  #source;
  /** @type {string | undefined} */
  #cursor;
  /** @type {Promise<void> | undefined} */
  #loading;

  /** @param {Source} source */
  constructor(source) {
    super();
    this.#source = source;
  }

  /** Lists one more page. Those who ask at once share it. */
  more() {
    this.#loading ??= this.#load().finally(() => {
      this.#loading = undefined;
    });
    return this.#loading;
  }

  async #load() {
    if (this.isComplete) return;
    const { images, folders, cursor } = await this.#source(this.#cursor);
    this.images.push(...images);
    this.#cursor = cursor;
    this.isComplete = !cursor;
    this.addFolders(folders);
  }

  /** @param {string[]} folders */
  addFolders(folders) {
    for (const folder of folders) this.folders.add(folder);
    this.dispatchEvent(new Event('page'));
  }

  /** @param {api.Ref} image */
  indexOf(image) {
    return this.images.findIndex((other) => api.isSame(image, other));
  }

  /** @param {api.Ref[]} images */
  remove(images) {
    const gone = new Set(images.map(api.pathOf));
    this.images = this.images.filter((image) => !gone.has(api.pathOf(image)));
    this.dispatchEvent(new Event('removed'));
  }

  /**
   * @param {api.Ref} image
   * @param {api.Ref} now Its new name, if it has one.
   */
  change(image, now = image) {
    const listed = this.images[this.indexOf(image)];
    if (!listed) return;
    Object.assign(listed, { bucket: now.bucket, key: now.key });
    this.dispatchEvent(new CustomEvent('changed', { detail: listed }));
  }
}

/** @type {(images: api.Ref[]) => Listing} */
export function listingOf(images) {
  const listing = new Listing(async () => ({ images, folders: [] }));
  return Object.assign(listing, { images, isComplete: true });
}
