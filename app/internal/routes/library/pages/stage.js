const MAX_SCALE = 6;
const CLICK_SCALE = 2.5;
const SWIPE_PX = 50;

/** Shows one image, which can be zoomed, dragged and swiped. It sends "zoom" when its scale is set. */
export class Stage extends EventTarget {
  scale = 1;
  #x = 0;
  #y = 0;
  #element;
  #picture = new Image();
  /** @type {Map<number, PointerEvent>} */
  #pointers = new Map();
  /** @type {PointerEvent | undefined} */
  #swipeStart;

  /**
   * @param {HTMLElement} element
   * @param {(direction: number) => void} onSwipe
   */
  constructor(element, onSwipe) {
    super();
    this.#element = element;
    element.addEventListener('dblclick', (event) => this.toggleZoom(event));
    element.addEventListener('wheel', (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY / 300), event);
    });
    element.addEventListener('pointerdown', (event) => {
      element.setPointerCapture(event.pointerId);
      this.#pointers.set(event.pointerId, event);
      this.#swipeStart = this.#pointers.size === 1 && this.scale === 1 ? event : undefined;
    });
    element.addEventListener('pointermove', (event) => this.#follow(event));
    element.addEventListener('lostpointercapture', (event) => this.#pointers.delete(event.pointerId));
    element.addEventListener('pointerup', (event) => {
      if (!this.#swipeStart) return;
      const across = event.x - this.#swipeStart.x;
      const down = event.y - this.#swipeStart.y;
      if (Math.abs(across) > Math.max(SWIPE_PX, Math.abs(down))) onSwipe(-Math.sign(across));
    });
  }

  /**
   * The thumbnail is shown until the large image has come.
   * @param {HTMLImageElement} thumbnail
   * @param {string} src
   */
  show(thumbnail, src) {
    const picture = Object.assign(new Image(), { src, alt: thumbnail.alt, draggable: false });
    if (thumbnail.currentSrc) picture.style.backgroundImage = `url("${thumbnail.currentSrc}")`;
    picture.addEventListener('load', () => picture.style.removeProperty('background-image'));
    this.#picture = picture;
    this.#element.replaceChildren(picture);
    this.zoom(0);
  }

  /** @param {{x: number, y: number}} [around] */
  toggleZoom(around) {
    this.zoom(this.scale > 1 ? 0 : CLICK_SCALE, around);
  }

  /**
   * @param {number} factor 0 shows the whole picture
   * @param {{x: number, y: number}} [around] the point that stays in place
   */
  zoom(factor, around = { x: innerWidth / 2, y: innerHeight / 2 }) {
    const scale = Math.min(MAX_SCALE, Math.max(1, this.scale * factor));
    const growth = scale / this.scale - 1;
    this.scale = scale;
    this.move((this.#x + innerWidth / 2 - around.x) * growth, (this.#y + innerHeight / 2 - around.y) * growth);
    this.dispatchEvent(new Event('zoom'));
  }

  /**
   * @param {number} across
   * @param {number} down
   */
  move(across, down) {
    const { naturalWidth, naturalHeight, clientWidth, clientHeight, style } = this.#picture;
    const fit = naturalWidth ? Math.min(clientWidth / naturalWidth, clientHeight / naturalHeight) : 0;
    this.#x = within(this.#x + across, naturalWidth * fit * this.scale - innerWidth);
    this.#y = within(this.#y + down, naturalHeight * fit * this.scale - innerHeight);
    style.transform = `translate(${this.#x}px, ${this.#y}px) scale(${this.scale})`;
  }

  /** @param {PointerEvent} event */
  #follow(event) {
    const last = this.#pointers.get(event.pointerId);
    if (!last) return;
    this.#pointers.set(event.pointerId, event);
    const other = [...this.#pointers.values()].find((pointer) => pointer !== event);
    if (!other) return this.move(event.x - last.x, event.y - last.y);
    /** @param {PointerEvent} finger */
    const spread = (finger) => Math.hypot(finger.x - other.x, finger.y - other.y) || 1;
    this.zoom(spread(event) / spread(last), other);
  }
}

/**
 * @param {number} offset
 * @param {number} overhang how much larger than the screen the picture is
 */
function within(offset, overhang) {
  const limit = Math.max(0, overhang / 2);
  return Math.min(limit, Math.max(-limit, offset));
}
