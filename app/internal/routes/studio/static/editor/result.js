// The server's own image for a query, with its weight in each format and its address.

import * as api from '../api.js';
import { fill, h } from '../dom.js';
import { button, byteSize, copyField, reason, showBlob } from '../ui.js';
import { FORMATS, queryOf } from './controls.js';

/** @import { Child } from '../dom.js' */

const PREVIEW_AFTER_MS = 200;
/** The other formats cost several renders, so they wait until the user rests. */
const WEIGH_AFTER_MS = 600;

/**
 * @param {api.Ref} image
 * @param {api.Info} info
 * @param {(format: string) => void} onChoose
 */
function formatWeights(image, info, onChoose) {
  const offered = Object.entries(FORMATS).filter(([format]) => format !== 'gif' || info.frames > 1);
  const cells = offered.map(([format, label]) => {
    const weight = h('span', { className: 'muted' }, '…');
    const choose = button(label, () => onChoose(format));
    choose.append(weight);
    return { format, weight, choose };
  });
  const buttons = cells.map(({ choose }) => choose);
  return {
    element: h('div', { className: 'weights', role: 'group', ariaLabel: 'Bytes in each format' }, ...buttons),
    /** @param {URLSearchParams} parameters */
    clear(parameters) {
      for (const { format, weight, choose } of cells) {
        weight.textContent = '…';
        choose.ariaPressed = String(parameters.get('format') === format);
      }
    },
    /**
     * @param {URLSearchParams} parameters
     * @param {AbortSignal} signal
     */
    async weigh(parameters, signal) {
      for (const { format, weight, choose } of cells) {
        const inFormat = new Map([...parameters, ['format', format]]);
        const blob = await api.picture(image, queryOf(inFormat), signal).catch(reason);
        if (signal.aborted) return;
        weight.textContent = typeof blob === 'string' ? 'None' : byteSize(blob.size);
        choose.title = typeof blob === 'string' ? blob : '';
      }
    },
  };
}

/**
 * @param {HTMLImageElement} picture
 * @param {Blob} blob
 * @param {api.Info} info
 * @returns {Child[]}
 */
function figuresOf({ naturalWidth, naturalHeight }, blob, info) {
  const change = Math.round((100 * blob.size) / info.bytes - 100);
  const signedChange = `${change > 0 ? '+' : '−'}${Math.abs(Math.max(change, -99))}%`;
  const format = blob.type.slice('image/'.length).toUpperCase();
  const what = naturalWidth
    ? `${naturalWidth} × ${naturalHeight} ${format}`
    : `${format}, which this browser cannot show`;
  return [`${what}, `, h('strong', {}, byteSize(blob.size)), ` against ${byteSize(info.bytes)} (${signedChange})`];
}

/**
 * @param {api.Ref} image
 * @param {api.Info} info
 * @param {{ onResult: (blob: Blob) => void, onFormat: (format: string) => void }} listeners
 */
export function liveResult(image, info, { onResult, onFormat }) {
  const picture = h('img', { alt: 'Preview of the result', className: 'checks' });
  const figures = h('p', { className: 'muted figures', ariaLive: 'polite' });
  const weights = formatWeights(image, info, onFormat);
  const address = h('div', { className: 'address' });
  const small = h('div', { className: 'preview' }, picture);
  const element = h('div', { className: 'stack tight' }, small, figures, weights.element);
  let timer = 0;
  let current = new AbortController();
  const stop = () => {
    clearTimeout(timer);
    current.abort();
  };
  /**
   * @param {URLSearchParams} parameters
   * @param {AbortSignal} signal
   */
  async function refresh(parameters, signal) {
    const query = queryOf(parameters) || 'format=auto';
    try {
      const blob = await api.picture(image, query, signal);
      const url = await api.link(image, query);
      if (signal.aborted) return;
      onResult(blob);
      await showBlob(picture, blob);
      if (signal.aborted) return;
      fill(figures, ...figuresOf(picture, blob, info));
      fill(address, copyField('URL', url), h('p', { className: 'muted' }, api.expiryNote(url)));
      timer = setTimeout(() => weights.weigh(parameters, signal), WEIGH_AFTER_MS);
    } catch (error) {
      if (signal.aborted) return;
      fill(figures, h('span', { className: 'fault', role: 'alert' }, reason(error)));
      fill(address);
    }
    element.ariaBusy = 'false';
    address.inert = false;
  }
  return {
    element,
    address,
    stop,
    /** @param {URLSearchParams} parameters */
    update(parameters) {
      stop();
      element.ariaBusy = 'true';
      // It is still that of the last result.
      address.inert = true;
      weights.clear(parameters);
      current = new AbortController();
      const { signal } = current;
      timer = setTimeout(() => refresh(parameters, signal), PREVIEW_AFTER_MS);
    },
  };
}
