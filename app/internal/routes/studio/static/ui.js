import { fill, h } from './dom.js';
import { icon } from './icons.js';

/** @import { Child } from './dom.js' */
/** @import { Icon } from './icons.js' */

export { icon };

export function brand() {
  const logo = h('img', { src: 'logo.svg', alt: '', width: 38, height: 30 });
  return h('div', { className: 'brand' }, logo, 'Refract');
}

/** @type {(error: unknown) => string} */
export const reason = (error) => (error instanceof Error ? error.message : String(error));

/**
 * An error's reason as the end of a sentence.
 * @type {(opening: string, error: unknown) => string}
 */
export const because = (opening, error) => `${opening}: ${reason(error).replace(/\.$/, '')}.`;

/** For each character. */
const READING_MS = 70;

/**
 * Shows a short message. In the top layer, so that an open dialog does not cover it.
 * @param {string} text
 */
export function toast(text, isError = false) {
  const className = `toast ${isError ? 'error' : ''}`;
  const note = h('div', { className, role: isError ? 'alert' : 'status', popover: 'manual' }, text);
  document.querySelector('.toast')?.remove();
  (topDialog() ?? document.body).append(note);
  note.showPopover();
  setTimeout(() => note.remove(), Math.max(isError ? 7000 : 2500, READING_MS * text.length));
}

/**
 * Runs an action, and shows its failure.
 * @param {() => unknown} action
 */
export async function attempt(action) {
  try {
    await action();
  } catch (error) {
    toast(reason(error), true);
  }
}

/**
 * @param {string} text
 * @param {() => unknown} action
 * @param {{ icon?: Icon, kind?: string }} [look]
 */
export function button(text, action, look = {}) {
  let busy = false;
  const onclick = async () => {
    // A double click must not share, or save, twice.
    if (busy) return;
    busy = true;
    await attempt(action);
    busy = false;
  };
  return h('button', { type: 'button', className: look.kind ?? '', onclick }, look.icon && icon(look.icon), text);
}

/**
 * @param {Icon} name
 * @param {string} label
 * @param {() => unknown} action
 */
export function iconButton(name, label, action) {
  return Object.assign(button('', action, { icon: name, kind: 'plain' }), { ariaLabel: label, title: label });
}

/**
 * @param {string} label
 * @param {HTMLElement} control
 */
export const field = (label, control) => h('label', { className: 'field' }, h('span', {}, label), control);

/** @type {(label: string, box: HTMLInputElement) => HTMLElement} */
export const checkField = (label, box) => h('label', { className: 'check' }, box, label);

/** @param {Record<string, string>} choices Texts by value. */
export function select(choices) {
  const options = Object.entries(choices).map(([value, text]) => h('option', { value }, text));
  return h('select', {}, ...options);
}

/**
 * An empty, loading or error state.
 * @param {Icon | null} name
 * @param {string} title
 * @param {...Child} rest
 */
export function notice(name, title, ...rest) {
  const sign = name ? icon(name) : h('div', { className: 'spinner' });
  return h('div', { className: 'notice', role: 'status' }, sign, h('h2', {}, title), ...rest);
}

/**
 * Fills an element with what `load` returns, and with a loading or error state meanwhile.
 * @param {Element} element
 * @param {() => Promise<Child[]>} load
 */
export async function loadInto(element, load) {
  const waiting = notice(null, 'Loading…');
  fill(element, waiting);
  const content = await load().catch((error) => {
    const retry = button('Try again', () => loadInto(element, load));
    return [notice('alert', 'That did not work', h('p', {}, reason(error)), retry)];
  });
  if (waiting.parentNode === element) fill(element, ...content);
}

const topDialog = () => /** @type {HTMLDialogElement[]} */ ([...document.querySelectorAll('dialog[open]')]).at(-1);

/** @param {HTMLDialogElement} element */
function dismiss(element) {
  if (element.dispatchEvent(new Event('dismiss', { cancelable: true }))) element.close();
}

// A browser lets a page refuse only the first of several presses of Escape.
addEventListener('keydown', (event) => {
  const top = topDialog();
  if (event.key !== 'Escape' || event.isComposing || !top) return;
  event.preventDefault();
  dismiss(top);
});

// Back leaves the view that a dialog belongs to. The lightbox follows the address by itself.
addEventListener('hashchange', ({ newURL }) => {
  const top = topDialog();
  if (top && !top.matches('.addressed, .gate') && !newURL.includes('#token=')) dismiss(top);
});

/**
 * Opens a modal dialog, which leaves the page when it closes. Escape and its close button
 * first fire "dismiss" on it, which can be cancelled.
 * @param {string} title
 * @param {string} className
 * @param {...Child} content
 */
export function dialog(title, className, ...content) {
  const heading = h('h2', {}, title);
  const close = iconButton('close', 'Close', () => dismiss(element));
  const bar = h('div', { className: 'bar' }, heading, close);
  /** @type {HTMLDialogElement} */
  const element = h('dialog', { className, ariaLabel: title }, bar, ...content);
  element.addEventListener('close', () => element.remove());
  element.addEventListener('cancel', (event) => {
    // A file input's event bubbles up to here.
    if (event.target !== element) return;
    event.preventDefault();
    dismiss(element);
  });
  document.body.append(element);
  element.showModal();
  /** @param {string} text */
  const retitle = (text) => {
    heading.textContent = text;
    element.ariaLabel = text;
  };
  return Object.assign(element, { retitle });
}

/**
 * A small form, which stays open with the reason if `submit` fails.
 * @param {string} title
 * @param {string} verb
 * @param {(closed: AbortSignal) => unknown} submit A long one stops when the form is closed.
 * @param {...Child} fields
 */
export function ask(title, verb, submit, ...fields) {
  const fault = h('p', { className: 'fault', role: 'alert' });
  const confirm = h('button', { className: /Delete|Revoke|Discard/.test(verb) ? 'primary danger' : 'primary' }, verb);
  const cancel = button('Cancel', () => element.close());
  const actions = h('div', { className: 'actions end' }, cancel, confirm);
  const form = h('form', { className: 'stack' }, ...fields, fault, actions);
  const element = dialog(title, 'small', form);
  const closed = new AbortController();
  element.addEventListener('close', () => closed.abort());
  /** @type {HTMLElement | null} */ (form.querySelector('input, select'))?.focus();
  form.onsubmit = async (event) => {
    event.preventDefault();
    confirm.disabled = true;
    try {
      await submit(closed.signal);
      element.close();
    } catch (error) {
      fault.textContent = reason(error);
      confirm.disabled = false;
    }
  };
  return element;
}

/**
 * @param {string} text
 * @param {string} note What the user should know of it.
 */
export async function copy(text, note = '') {
  // The clipboard is there only over HTTPS or on this machine.
  const copied = await navigator.clipboard?.writeText(text).then(
    () => true,
    () => false,
  );
  if (copied) return toast(note ? `Copied. ${note}` : 'Copied');
  const box = h('textarea', { value: text, readOnly: true, rows: 4 });
  dialog('Copy this', 'small', h('div', { className: 'stack' }, field('Text', box), note && h('p', {}, note)));
  box.select();
}

/**
 * A read-only text with a button that copies it.
 * @param {string} label
 * @param {string} value
 */
export function copyField(label, value, rows = 1) {
  const box = rows > 1 ? h('textarea', { value, rows, readOnly: true }) : h('input', { value, readOnly: true });
  const copyButton = iconButton('copy', `Copy ${label}`, () => copy(value));
  return h('div', { className: 'copy' }, field(label, box), copyButton);
}

/** @param {number} bytes */
export function byteSize(bytes) {
  if (bytes < 1e3) return `${bytes} B`;
  if (bytes < 1e6) return `${(bytes / 1e3).toFixed(bytes < 1e4 ? 1 : 0)} kB`;
  return `${(bytes / 1e6).toFixed(1)} MB`;
}

/** @type {(n: number, noun: string) => string} */
export const count = (n, noun) => `${n.toLocaleString('en')} ${noun}${n === 1 ? '' : 's'}`;

/**
 * Points an image at a blob, which is let go once it has been read.
 * @param {HTMLImageElement} image
 * @param {Blob} blob
 */
export function showBlob(image, blob) {
  const url = URL.createObjectURL(blob);
  image.src = url;
  return image
    .decode()
    .catch(() => {})
    .finally(() => URL.revokeObjectURL(url));
}
