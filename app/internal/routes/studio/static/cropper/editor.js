import { History } from './history.js';

/** @import { Framing } from './model.js' */
/** @typedef {(framing: Framing) => Framing} Edit */

/** Applies edits to the crop, and tells the page of them by events. */
export class Editor {
  /** @type {History<Framing> | null} */
  #history = null;
  /** A query that was set before the image had loaded. */
  #waiting = '';
  /** @type {string | null} The query of the last `settle`. */
  #announced = null;
  #target;
  #redraw;

  /**
   * @param {EventTarget} target
   * @param {() => void} redraw
   */
  constructor(target, redraw) {
    this.#target = target;
    this.#redraw = redraw;
  }

  /** Undefined while there is no image. */
  get framing() {
    return this.#history?.present;
  }

  get query() {
    return this.framing?.query ?? this.#waiting;
  }

  set query(query) {
    if (this.#history) this.push((framing) => framing.restored(query));
    else this.#waiting = query;
  }

  get value() {
    if (!this.framing) return null;
    const { box, crop, rotation, query } = this.framing;
    return { x: box.x, y: box.y, width: crop.w, height: crop.h, rotation, query };
  }

  get steps() {
    if (!this.#history) return null;
    const { past, present, future } = this.#history.steps;
    return { past: past.map(({ query }) => query), present: present.query, future: future.map(({ query }) => query) };
  }

  get canUndo() {
    return this.#history?.canUndo ?? false;
  }

  get canRedo() {
    return this.#history?.canRedo ?? false;
  }

  /** @param {Framing} untouched */
  open(untouched) {
    /** @type {History<Framing>} */
    const history = new History(untouched.restored(this.#waiting), () => {
      if (this.#history === history) this.#announceStep();
    });
    this.#waiting = '';
    this.#replaceHistory(history);
    this.#emit('change', this.value);
    this.#announceSettled();
  }

  close() {
    this.#replaceHistory(null);
  }

  /**
   * An edit that is a step at once.
   * @param {Edit} edit
   */
  push(edit) {
    this.#apply((history) => history.push(edit(history.present)));
  }

  /**
   * An edit that is a step once it has rested.
   * @param {Edit} edit
   */
  drift(edit) {
    this.#apply((history) => history.drift(edit(history.present)));
  }

  /** Begins a drag, which is no step before its release. Its edits apply to the crop as it was grabbed. */
  grab() {
    const history = this.#history;
    if (!history) return null;
    const grabbed = history.present;
    history.hold();
    return {
      /** @param {Edit} edit */
      drift: (edit) => {
        if (this.#history === history) this.drift(() => edit(grabbed));
      },
      release: () => history.release(),
    };
  }

  undo() {
    this.#apply((history) => history.undo());
  }

  redo() {
    this.#apply((history) => history.redo());
  }

  /** @param {History<Framing> | null} history */
  #replaceHistory(history) {
    const hadSteps = this.canUndo || this.canRedo;
    this.#history = history;
    this.#announced = null;
    this.#redraw();
    if (hadSteps) this.#announceHistory();
  }

  /** @param {(history: History<Framing>) => void} change */
  #apply(change) {
    const history = this.#history;
    if (!history) return;
    const before = history.present;
    change(history);
    const after = history.present;
    const cropped = JSON.stringify(after.crop) !== JSON.stringify(before.crop);
    const rotated = after.rotation !== before.rotation;
    this.#redraw();
    if (cropped) this.#emit('crop', this.value);
    if (rotated) this.#emit('rotate', this.value);
    if (cropped || rotated) this.#emit('change', this.value);
  }

  #announceStep() {
    this.#redraw();
    this.#announceHistory();
    // Later, so that it follows `change`, and one edit that adds two steps settles once.
    queueMicrotask(() => this.#announceSettled());
  }

  #announceHistory() {
    this.#emit('historychange', { canUndo: this.canUndo, canRedo: this.canRedo });
  }

  #announceSettled() {
    const { value } = this;
    if (!value || value.query === this.#announced) return;
    this.#announced = value.query;
    this.#emit('settle', value);
  }

  /**
   * @param {string} type
   * @param {unknown} detail
   */
  #emit(type, detail) {
    this.#target.dispatchEvent(new CustomEvent(type, { detail, bubbles: true }));
  }
}
