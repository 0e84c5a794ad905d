import { h } from '../dom.js';

/** One image, from its URL or its file to pixels that a canvas may read. */
export class Picture {
  image = h('img', { alt: '' });
  failed = false;
  #url;
  /** @type {HTMLImageElement | null} */
  #readable = null;

  /** @param {Blob | string} source */
  constructor(source) {
    this.file = typeof source === 'string' ? null : source;
    this.#url = typeof source === 'string' ? source : URL.createObjectURL(source);
  }

  /** The upright size. */
  get size() {
    return { w: this.image.naturalWidth, h: this.image.naturalHeight };
  }

  /**
   * @param {() => void} onLoad
   * @param {() => void} onFailure
   */
  load(onLoad, onFailure) {
    this.image.onload = () => {
      this.#releaseFile();
      onLoad();
    };
    this.image.onerror = () => {
      this.#releaseFile();
      this.failed = true;
      onFailure();
    };
    this.image.src = this.#url;
  }

  /** Stops a load that is under way. An image that has loaded stays readable. */
  abandon() {
    this.image.onload = null;
    this.image.onerror = null;
    if (!this.image.complete) this.image.removeAttribute('src');
    this.#releaseFile();
  }

  /** The image is shown without CORS, so that any host will do. It is asked for with CORS only to be read. */
  async readable() {
    this.#readable ??= taintsCanvas(this.image) ? await loadWithCORS(this.image.src) : this.image;
    return this.#readable;
  }

  #releaseFile() {
    if (this.file) URL.revokeObjectURL(this.#url);
  }
}

/** @param {HTMLImageElement} image */
function taintsCanvas(image) {
  const context = new OffscreenCanvas(1, 1).getContext('2d');
  context?.drawImage(image, 0, 0);
  try {
    context?.getImageData(0, 0, 1, 1);
    return false;
  } catch {
    return true;
  }
}

/**
 * @param {string} src
 * @returns {Promise<HTMLImageElement>}
 */
function loadWithCORS(src) {
  const refusal =
    'The picture is from another origin, and could not be loaded with CORS (Access-Control-Allow-Origin).';
  return new Promise((resolve, reject) => {
    const image = h('img', { crossOrigin: 'anonymous' });
    image.onload = () => resolve(image);
    image.onerror = () => reject(new DOMException(refusal, 'SecurityError'));
    image.src = src;
  });
}
