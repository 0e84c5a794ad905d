// Turns pointers and keys into edits.

/** @import { Editor } from './editor.js' */
/** @import { Point } from './geometry.js' */
/** @import { Framing } from './model.js' */
/** @typedef {(framing: Framing, by: Point, alt: boolean) => Framing} Shift An edit by a distance in natural pixels. */

/** @type {Record<string, Point | undefined>} */
const ARROWS = {
  ArrowLeft: { x: -1, y: 0 },
  ArrowRight: { x: 1, y: 0 },
  ArrowUp: { x: 0, y: -1 },
  ArrowDown: { x: 0, y: 1 },
};

/**
 * Grabs the crop until the pointer lifts, wherever that happens.
 * @param {PointerEvent} down
 * @param {Editor} editor
 */
export function grabWhileDown(down, editor) {
  const grip = down.button === 0 ? editor.grab() : null;
  if (!grip) return null;
  const listening = new AbortController();
  const { signal } = listening;
  /** @param {PointerEvent} event */
  const release = (event) => {
    if (event.pointerId !== down.pointerId) return;
    listening.abort();
    grip.release();
  };
  const view = down.view ?? window;
  view.addEventListener('pointerup', release, { capture: true, signal });
  view.addEventListener('pointercancel', release, { capture: true, signal });
  return { drift: grip.drift, lifted: signal };
}

/**
 * @param {HTMLElement} element
 * @param {Editor} editor
 * @param {Shift} shift
 * @param {() => number} scale Screen pixels for each natural one.
 */
export function listenForDrags(element, editor, shift, scale) {
  element.addEventListener('pointerdown', (down) => {
    const grip = down.target === element && grabWhileDown(down, editor);
    if (!grip) return;
    element.setPointerCapture(down.pointerId);
    // One handler, so that a second finger takes over from the first.
    element.onpointermove = (move) => {
      if (move.pointerId !== down.pointerId || grip.lifted.aborted) return;
      const by = { x: (move.clientX - down.clientX) / scale(), y: (move.clientY - down.clientY) / scale() };
      // A pointer may report a move without one, and a mere click is to be no step.
      grip.drift((grabbed) => (by.x || by.y ? shift(grabbed, by, move.altKey) : grabbed));
    };
  });
}

/**
 * @param {HTMLElement} element
 * @param {Editor} editor
 * @param {Shift} shift
 */
export function listenForArrows(element, editor, shift) {
  element.addEventListener('keydown', (event) => {
    const arrow = ARROWS[event.key];
    const share = event.shiftKey ? 0.1 : 0.01;
    if (!arrow || event.target !== element) return;
    event.preventDefault();
    editor.drift((framing) => {
      const by = { x: arrow.x * share * framing.image.w, y: arrow.y * share * framing.image.h };
      return shift(framing, by, event.altKey);
    });
  });
}

/**
 * @param {HTMLElement} element
 * @param {Editor} editor
 */
export function listenForUndoKeys(element, editor) {
  element.addEventListener('keydown', (event) => {
    if (!(event.ctrlKey || event.metaKey) || event.key.toLowerCase() !== 'z') return;
    event.preventDefault();
    if (event.shiftKey) editor.redo();
    else editor.undo();
  });
}
