import { fill, h } from './dom.js';

/** @import { Child } from './dom.js' */

const ICONS = {
  album: 'M7 3h12a2 2 0 0 1 2 2v12M3 9a2 2 0 0 1 2-2h10a2 2 0 0 1 2 2v10a2 2 0 0 1-2 2H5a2 2 0 0 1-2-2z',
  alert: 'M12 3l10 18H2zM12 10v5M12 18v.1',
  bucket: 'M4 7c0-4 16-4 16 0l-2 12c0 3-12 3-12 0zM4 7c0 4 16 4 16 0',
  camera: 'M3 8h4l2-3h6l2 3h4v11H3zM12 10a3 3 0 1 0 0 6a3 3 0 0 0 0-6',
  close: 'M6 6l12 12M18 6L6 18',
  copy: 'M9 9h11v11H9zM5 15H4V4h11v1',
  crop: 'M7 2v15h15M2 7h15v15',
  download: 'M12 4v11M7 11l5 5 5-5M4 20h16',
  file: 'M6 3h8l5 5v13H6zM14 3v5h5',
  folder: 'M3 5h6l2 3h10v11H3z',
  image: 'M3 4h18v16H3zM3 17l6-6 4 4 3-3 5 5M16 8v.1',
  leave: 'M10 4H4v16h6M10 12h11M17 8l4 4-4 4',
  left: 'M15 5l-7 7 7 7',
  link: 'M10 14l4-4M11 6l1-1a4.9 4.9 0 0 1 7 7l-1 1M13 18l-1 1a4.9 4.9 0 0 1-7-7l1-1',
  lock: 'M5 11h14v10H5zM8 11V7a4 4 0 0 1 8 0v4',
  plus: 'M12 5v14M5 12h14',
  right: 'M9 5l7 7-7 7',
  star: 'M12 3l2.8 5.8 6.2.9-4.5 4.4 1.1 6.3-5.6-3-5.6 3 1.1-6.3L3 9.7l6.2-.9z',
  trash: 'M4 7h16M9 7V4h6v3M6 7l1 14h10l1-14',
  upload: 'M12 16V5M7 9l5-5 5 5M4 20h16',
};
/** @typedef {keyof typeof ICONS} Icon */

/** @param {Icon} name */
export function icon(name) {
  const SVG = 'http://www.w3.org/2000/svg';
  const svg = document.createElementNS(SVG, 'svg');
  svg.setAttribute('viewBox', '0 0 24 24');
  svg.ariaHidden = 'true';
  const path = document.createElementNS(SVG, 'path');
  path.setAttribute('d', ICONS[name]);
  svg.append(path);
  return svg;
}

/** @type {(error: unknown) => string} */
export const reason = (error) => (error instanceof Error ? error.message : String(error));

/**
 * Shows a short message. In the top layer, so that an open dialog does not cover it.
 * @param {string} text
 */
export function toast(text, isError = false) {
  const className = `toast ${isError ? 'error' : ''}`;
  const note = h('div', { className, role: isError ? 'alert' : 'status', popover: 'manual' }, text);
  document.querySelector('.toast')?.remove();
  const topDialog = [...document.querySelectorAll('dialog[open]')].at(-1);
  (topDialog ?? document.body).append(note);
  note.showPopover();
  setTimeout(() => note.remove(), isError ? 7000 : 2500);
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

/**
 * Opens a modal dialog, which leaves the page when it closes.
 * @param {string} title
 * @param {string} className
 * @param {...Child} content
 */
export function dialog(title, className, ...content) {
  const heading = h('h2', {}, title);
  const close = iconButton('close', 'Close', () => element.close());
  const bar = h('div', { className: 'bar' }, heading, close);
  /** @type {HTMLDialogElement} */
  const element = h('dialog', { className, ariaLabel: title }, bar, ...content);
  element.addEventListener('close', () => element.remove());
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
 * @param {() => unknown} submit
 * @param {...Child} fields
 */
export function ask(title, verb, submit, ...fields) {
  const fault = h('p', { className: 'fault', role: 'alert' });
  const confirm = h('button', { className: /Delete|Revoke/.test(verb) ? 'primary danger' : 'primary' }, verb);
  const cancel = button('Cancel', () => element.close());
  const actions = h('div', { className: 'actions end' }, cancel, confirm);
  const form = h('form', { className: 'stack' }, ...fields, fault, actions);
  const element = dialog(title, 'small', form);
  form.querySelector('input')?.focus();
  form.onsubmit = async (event) => {
    event.preventDefault();
    confirm.disabled = true;
    try {
      await submit();
      element.close();
    } catch (error) {
      fault.textContent = reason(error);
      confirm.disabled = false;
    }
  };
}

/** @param {string} text */
export async function copy(text) {
  // The clipboard is there only over HTTPS or on this machine.
  const copied = await navigator.clipboard?.writeText(text).then(
    () => true,
    () => false,
  );
  if (copied) return toast('Copied');
  const box = h('textarea', { value: text, readOnly: true, rows: 4 });
  dialog('Copy this', 'small', h('div', { className: 'stack' }, field('Text', box)));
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
export const count = (n, noun) => `${n} ${noun}${n === 1 ? '' : 's'}`;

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
