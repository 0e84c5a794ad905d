// The editor's large views beside the cropper: the point of focus, and the result against the original.

import * as api from '../api.js';
import { h } from '../dom.js';
import { reason, showBlob } from '../ui.js';

/**
 * An image that shows the server's render of the last query that it was given.
 * @param {api.Ref} image
 * @param {string} alt
 * @param {(text: string) => void} onFault
 */
function render(image, alt, onFault) {
  const element = h('img', { alt, draggable: false });
  let shown = '';
  /** @param {string} query */
  async function show(query) {
    if (query === shown) return;
    shown = query;
    try {
      const blob = await api.picture(image, query);
      if (query === shown) await showBlob(element, blob);
      onFault('');
    } catch (error) {
      if (query === shown) onFault(reason(error));
    }
  }
  return { element, show };
}

/**
 * @param {api.Ref} image
 * @param {(focus: string) => void} onFocus
 */
export function focusView(image, onFocus) {
  const ADVICE = 'Click what must stay in view when a width with a height, an aspect or a zoom cuts the picture.';
  const caption = h('p', { className: 'muted' }, ADVICE);
  const picture = render(image, 'The picture, on which a click sets the focus', (fault) => {
    caption.textContent = fault || ADVICE;
  });
  const marker = h('div', { className: 'marker', hidden: true });
  const frame = h('div', { className: 'framed' }, picture.element, marker);
  picture.element.onload = () => fitFrame(frame, picture.element);
  picture.element.onclick = ({ offsetX, offsetY }) => {
    const shares = [offsetX / frame.clientWidth, offsetY / frame.clientHeight];
    onFocus(shares.map((share) => Number(Math.min(1, Math.max(0, share)).toFixed(3))).join());
  };
  return {
    element: h('div', { className: 'view focus' }, h('div', { className: 'canvas' }, frame), caption),
    /**
     * @param {string} query The picture that the focus is a point of.
     * @param {string | null} focus
     */
    update(query, focus) {
      const [x, y] = (focus ?? '').split(',').map(Number);
      marker.hidden = !Number.isFinite(x + y);
      Object.assign(marker.style, { left: `${100 * x}%`, top: `${100 * y}%` });
      picture.show(query);
    },
  };
}

/**
 * Gives a frame its image's shape. It is shown at no more than its own size, as visitors would see it.
 * @param {HTMLElement} frame
 * @param {HTMLImageElement} picture
 */
function fitFrame(frame, { naturalWidth, naturalHeight }) {
  frame.style.setProperty('--shape', String(naturalWidth / naturalHeight));
  frame.style.setProperty('--width', `${naturalWidth}px`);
}

/** @param {api.Ref} image */
export function comparison(image) {
  const LEGEND = 'Left: the original, framed alike. Right: the result.';
  const caption = h('p', { className: 'muted' }, LEGEND);
  const before = render(image, '', (fault) => {
    caption.textContent = fault ? `The original cannot be shown beside it: ${fault}` : LEGEND;
  });
  const after = h('img', { alt: 'The result', className: 'checks' });
  const slider = h('input', { type: 'range', value: '50', step: '0.5', ariaLabel: 'Share of the original' });
  const frame = h('div', { className: 'framed' }, after, before.element, h('div', { className: 'divider' }), slider);
  before.element.className = 'before checks';
  after.onload = () => fitFrame(frame, after);
  slider.oninput = () => frame.style.setProperty('--split', `${slider.value}%`);
  return {
    element: h('div', { className: 'view' }, h('div', { className: 'canvas' }, frame), caption),
    showOriginal: before.show,
    /** @param {Blob} blob */
    showResult: (blob) => showBlob(after, blob),
  };
}
