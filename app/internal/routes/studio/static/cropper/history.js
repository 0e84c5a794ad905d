const REST_MS = 500;
const DEPTH = 200;

/**
 * Undo and redo, in which a run of small changes is one step.
 * @template T
 */
export class History {
  /** @type {T[]} */
  #past = [];
  /** @type {T[]} */
  #future = [];
  #settled;
  #onChange;
  #timer = 0;
  #holds = 0;

  /**
   * @param {T} initial
   * @param {() => void} onChange Called when a step is added, undone or redone.
   */
  constructor(initial, onChange) {
    this.present = initial;
    this.#settled = initial;
    this.#onChange = onChange;
  }

  get steps() {
    return { past: [...this.#past], present: this.#settled, future: [...this.#future].reverse() };
  }

  get canUndo() {
    return this.#past.length > 0;
  }

  get canRedo() {
    return this.#future.length > 0;
  }

  /**
   * A change that counts once it has rested.
   * @param {T} state
   */
  drift(state) {
    this.present = state;
    this.#restartRest();
  }

  /** Until its `release`, a pause is no rest. */
  hold() {
    this.#holds++;
    this.#restartRest();
  }

  release() {
    this.#holds--;
    this.#restartRest();
  }

  /**
   * A change that counts at once.
   * @param {T} state
   */
  push(state) {
    this.#settle();
    this.present = state;
    this.#settle();
  }

  undo() {
    this.#settle();
    this.#step(this.#past, this.#future);
  }

  redo() {
    this.#settle();
    this.#step(this.#future, this.#past);
  }

  #restartRest() {
    clearTimeout(this.#timer);
    if (!this.#holds) this.#timer = setTimeout(() => this.#settle(), REST_MS);
  }

  #settle() {
    clearTimeout(this.#timer);
    if (JSON.stringify(this.present) === JSON.stringify(this.#settled)) return;
    this.#past = [...this.#past.slice(1 - DEPTH), this.#settled];
    this.#future = [];
    this.#settled = this.present;
    this.#onChange();
  }

  /**
   * @param {T[]} from
   * @param {T[]} to
   */
  #step(from, to) {
    const state = from.pop();
    if (state === undefined) return;
    to.push(this.present);
    this.present = state;
    this.#settled = state;
    this.#onChange();
  }
}
