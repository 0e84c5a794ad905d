// One image, large. The address says which, so Back closes it and it can be bookmarked.

import * as api from './api.js';
import { CaptionFields } from './caption.js';
import { h } from './dom.js';
import { openEditor } from './editor.js';
import { confirmDelete, moveFiles, rename } from './library/files.js';
import { addressWith, amend, place } from './place.js';
import { may, mayMove, queryNear } from './rights.js';
import { imageSharing } from './sharing.js';
import {
  attempt,
  button,
  byteSize,
  copy,
  copyField,
  dialog,
  iconButton,
  loadInto,
  notice,
  reason,
  showBlob,
} from './ui.js';

/** @import { Listing } from './listing.js' */
/** @typedef {(moves: Map<api.Ref, api.Ref>) => void} OnMoved */

const SNIPPETS = { html: 'HTML', picture: 'Picture', markdown: 'Markdown', bbcode: 'BBCode', css: 'CSS' };

/** @param {api.Ref} image */
async function download(image) {
  const href = URL.createObjectURL(await api.picture(image, ''));
  h('a', { href, download: api.nameOf(image) }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * The saved edit, unless its crop misses an image that has replaced the one it was made for.
 * @param {api.Caption} caption
 * @param {api.Info} info
 */
const savedQuery = ({ transform, crop }, { cropped }) => (crop && !cropped ? '' : (transform ?? crop));

const OUT_OF_BOUNDS = ['transform_not_allowed', 'AccessDenied'];
const UNEDITED = 'It is without the saved edit, which this bucket does not allow you.';

/**
 * Makes something of the saved edit, or else of a plain render. It is never of the original,
 * which may be in a format that browsers lack, and may say where it was taken.
 * @template T
 * @param {string} saved
 * @param {string[]} plain Queries to try in turn.
 * @param {(query: string) => Promise<T>} make
 */
async function ofSavedOrPlain(saved, plain, make) {
  let refusal;
  for (const query of saved ? [saved, ...plain] : plain) {
    try {
      return { made: await make(query), note: saved && query !== saved ? UNEDITED : '' };
    } catch (error) {
      const isOutOfBounds = error instanceof api.Refusal && OUT_OF_BOUNDS.includes(error.code);
      if (!isOutOfBounds) throw error;
      refusal = error;
    }
  }
  throw refusal;
}

/**
 * @param {api.Ref} image
 * @param {string} saved
 */
async function copyLink(image, saved) {
  const plain = [queryNear(image.bucket, 1920), 'preset=large'];
  const { made: url, note } = await ofSavedOrPlain(saved, plain, (query) => api.link(image, query));
  await copy(url, `${note} ${api.expiryNote(url)}`.trim());
}

/**
 * The snippets are fetched when they are opened, so they have the latest alt text.
 * @param {api.Ref} image
 * @param {CaptionFields} texts
 * @param {string} saved
 */
function snippets(image, texts, saved) {
  const list = h('div', { className: 'stack tight' });
  const element = h('details', {}, h('summary', {}, 'Embed'), list);
  const load = async () => {
    const describe = (/** @type {string} */ query) =>
      api.embed(image, `${query}&placeholder=true&alt=${encodeURIComponent(texts.alt)}`);
    const { made: embed, note } = await ofSavedOrPlain(saved, ['', 'preset=large'], describe);
    const fields = Object.entries(SNIPPETS).map(([name, label]) => copyField(label, embed[name]));
    return [h('p', { className: 'muted' }, `${note} ${api.expiryNote(embed.html)}`.trim()), ...fields];
  };
  element.ontoggle = () => {
    if (element.open) loadInto(list, load);
  };
  return element;
}

/**
 * The placeholder at once, and the image with its saved crop when that arrives.
 * @param {api.Caption} caption
 * @param {api.Info} info
 */
function preview(caption, { placeholder, cropped }) {
  const picture = h('img', { src: placeholder, alt: caption.alt || api.nameOf(caption) });
  const whole = () => api.largePicture(caption);
  const loading = cropped ? api.picture(caption, cropped.queries[1600]).catch(whole) : whole();
  attempt(async () => showBlob(picture, await loading));
  return picture;
}

/**
 * @param {api.Info} info
 * @param {string} saved
 */
function facts(info, saved) {
  const parts = [`${info.width} × ${info.height}`, info.format.toUpperCase(), byteSize(info.bytes)];
  if (info.cropped) parts.push('shown with its saved crop');
  const edit = saved ? h('p', { className: 'muted' }, 'Links and snippets use ', h('code', {}, saved)) : null;
  return h('div', { className: 'stack tight' }, h('p', { className: 'muted' }, parts.join(' · ')), edit);
}

class Lightbox {
  #body = h('div', { className: 'split' });
  element = dialog('Image', 'full addressed', this.#body);
  #previous = iconButton('left', 'Previous', () => this.#go(-1));
  #next = iconButton('right', 'Next', () => this.#go(1));
  /** @type {api.Ref} */
  image = { bucket: '', key: '' };
  /** @type {CaptionFields | undefined} */
  #texts;
  #listing;
  #onMoved;

  /**
   * @param {Listing} listing
   * @param {OnMoved} onMoved
   */
  constructor(listing, onMoved) {
    this.#listing = listing;
    this.#onMoved = onMoved;
    this.element.querySelector('h2')?.after(this.#previous, this.#next);
    this.element.onkeydown = ({ key, target, altKey }) => {
      if (altKey || target instanceof HTMLInputElement || target instanceof HTMLTextAreaElement) return;
      if (key === 'ArrowLeft') attempt(() => this.#go(-1));
      if (key === 'ArrowRight') attempt(() => this.#go(1));
    };
    this.element.addEventListener('dismiss', (event) => {
      event.preventDefault();
      this.#afterSaving(() => this.#leave());
    });
  }

  /** @param {() => unknown} leave */
  #afterSaving(leave) {
    return this.#texts ? this.#texts.beforeLeaving(leave) : leave();
  }

  #leave() {
    // It may be asked twice while a text is being saved.
    if (!this.element.open) return;
    this.element.close();
    if (history.state?.isAboveGrid) history.back();
    else amend({ image: '' });
  }

  /** @param {number} by */
  #go(by) {
    return this.#afterSaving(() => this.#step(by));
  }

  /** @param {number} by */
  async #step(by) {
    const listing = this.#listing;
    const at = listing.indexOf(this.image);
    if (at + by >= listing.images.length) await listing.more();
    const { images, isComplete } = listing;
    if (at < 0 || (at + by < 0 && !isComplete)) return;
    this.show(images[(at + by + images.length) % images.length]);
    // What had the focus may be gone with the last image, and the arrow keys with it.
    if (!this.element.contains(document.activeElement)) this.element.focus();
  }

  /** @param {api.Ref} ref */
  show({ bucket, key }) {
    const image = { bucket, key };
    const isAlone = this.#listing.images.length < 2 || this.#listing.indexOf(image) < 0;
    this.image = image;
    this.#texts = undefined;
    this.#previous.hidden = isAlone;
    this.#next.hidden = isAlone;
    amend({ image: `${bucket}/${key}` });
    this.element.retitle(api.nameOf(image));
    loadInto(this.#body, async () => {
      const [caption, info] = await Promise.all([api.caption(image), api.info(image).catch(reason)]);
      const isImage = typeof info !== 'string';
      const saved = isImage ? savedQuery(caption, info) : '';
      const shown = isImage ? preview(caption, info) : notice('file', 'No preview', h('p', {}, info));
      const texts = new CaptionFields(caption);
      if (this.image === image) this.#texts = texts;
      const side = h(
        'div',
        { className: 'stack side' },
        isImage && facts(info, saved),
        ...texts.elements,
        h('div', { className: 'pairs' }, ...(isImage ? this.#pictureActions(saved) : []), ...this.#fileActions()),
        isImage && imageSharing(caption),
        isImage && snippets(image, texts, saved),
      );
      return [h('div', { className: 'stage' }, shown), side];
    });
  }

  /** @param {string} saved */
  #pictureActions(saved) {
    const { image } = this;
    const onSaved = () => {
      this.#listing.change(image);
      if (this.element.open) this.show(image);
    };
    return [
      button('Edit', () => openEditor(image, onSaved), { icon: 'crop', kind: 'primary' }),
      button('Copy link', () => copyLink(image, saved), { icon: 'copy' }),
    ];
  }

  #fileActions() {
    const { image } = this;
    /** @param {api.Ref} now */
    const onRenamed = (now) => {
      this.#listing.change(image, now);
      this.show(now);
    };
    /** @type {OnMoved} */
    const onMoved = (moves) => {
      this.#onMoved(moves);
      if (moves.size) this.#leave();
    };
    const onDeleted = () => {
      this.#listing.remove([image]);
      this.#leave();
    };
    const mayRename = mayMove(image) && may('write', image);
    return [
      button('Download', () => download(image), { icon: 'download' }),
      mayRename && button('Rename', () => rename(image, onRenamed), { icon: 'pencil' }),
      mayMove(image) && button('Move', () => moveFiles([image], onMoved), { icon: 'move' }),
      may('delete', image) &&
        button('Delete', () => confirmDelete([image], onDeleted), { icon: 'trash', kind: 'danger' }),
    ];
  }
}

/** @param {api.Ref} image */
export function openImage({ bucket, key }) {
  history.pushState({ isAboveGrid: true }, '', addressWith({ image: `${bucket}/${key}` }));
  dispatchEvent(new Event('imagechange'));
}

/**
 * Keeps a lightbox open on the image that the address names.
 * @param {Listing} listing The images that it steps through.
 * @param {OnMoved} onMoved
 * @param {AbortSignal} signal
 */
export function followImage(listing, onMoved, signal) {
  /** @type {Lightbox | undefined} */
  let lightbox;
  function follow() {
    const [bucket, ...path] = (place().get('image') ?? '').split('/');
    const image = { bucket, key: path.join('/') };
    if (!image.key) return lightbox?.element.close();
    if (!lightbox?.element.open) lightbox = new Lightbox(listing, onMoved);
    return api.isSame(lightbox.image, image) ? undefined : lightbox.show(image);
  }
  addEventListener('hashchange', follow, { signal });
  addEventListener('imagechange', follow, { signal });
  signal.addEventListener('abort', () => lightbox?.element.close());
  follow();
}
