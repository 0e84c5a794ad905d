import * as api from './api.js';
import { RefractCropper } from './cropper.js';
import { fill, h } from './dom.js';
import {
  button,
  byteSize,
  copy,
  copyField,
  count,
  dialog,
  field,
  loadInto,
  reason,
  select,
  showBlob,
  toast,
} from './ui.js';

const PREVIEW_AFTER_MS = 200;

/** The controls for size and format, which keep their values from one image of a batch to the next. */
function outputControls() {
  const controls = {
    width: h('input', { type: 'number', min: '1', placeholder: 'Auto', value: '800' }),
    height: h('input', { type: 'number', min: '1', placeholder: 'Auto' }),
    resize: select({ '': 'Cover', contain: 'Contain', outside: 'Outside', fill: 'Fill', pad: 'Pad' }),
    format: select({ '': 'Automatic', jpeg: 'JPEG', png: 'PNG', webp: 'WebP', avif: 'AVIF', gif: 'GIF' }),
    quality: h('input', { placeholder: '80, or auto', inputMode: 'text' }),
    logscale: h('input', { type: 'number', min: '1.001', step: '0.001', placeholder: 'Off, or 1.01' }),
  };
  const labels = ['Width', 'Height', 'Fit', 'Format', 'Quality', 'Log scale'];
  const fields = Object.values(controls).map((control, i) => field(labels[i], control));
  const query = () => {
    const parameters = Object.entries(controls).map(([name, { value }]) => [name, value.trim()]);
    return String(new URLSearchParams(parameters.filter(([, value]) => value)));
  };
  return { element: h('div', { className: 'pairs' }, ...fields), query };
}

/**
 * The server's own picture for a query, with its weight and its address.
 * @param {api.Ref} image
 * @param {api.Info} info
 */
function livePreview(image, info) {
  const picture = h('img', { alt: 'Preview of the result', className: 'checks' });
  const figures = h('p', { className: 'muted', ariaLive: 'polite' });
  const address = h('div');
  const element = h('div', { className: 'stack tight' }, h('div', { className: 'preview' }, picture), figures, address);
  let timer = 0;
  let current = new AbortController();
  /**
   * @param {string} query
   * @param {AbortSignal} signal
   */
  async function refresh(query, signal) {
    try {
      const blob = await api.picture(image, query || 'format=auto', signal);
      const url = await api.link(image, query || 'format=auto');
      if (signal.aborted) return;
      await showBlob(picture, blob);
      const change = Math.round((100 * blob.size) / info.bytes - 100);
      const signedChange = `${change > 0 ? '+' : '−'}${Math.abs(Math.max(change, -99))}%`;
      const format = blob.type.slice('image/'.length).toUpperCase();
      fill(
        figures,
        `${picture.naturalWidth} × ${picture.naturalHeight} ${format}, `,
        h('strong', {}, byteSize(blob.size)),
        ` against ${byteSize(info.bytes)} (${signedChange})`,
      );
      fill(address, copyField('URL', url, 4));
    } catch (error) {
      if (signal.aborted) return;
      fill(figures);
      fill(address, h('p', { className: 'fault', role: 'alert' }, reason(error)));
    }
    element.ariaBusy = String(signal.aborted);
  }
  return {
    element,
    /** @param {string} query */
    update(query) {
      clearTimeout(timer);
      current.abort();
      element.ariaBusy = 'true';
      current = new AbortController();
      const { signal } = current;
      timer = setTimeout(() => refresh(query, signal), PREVIEW_AFTER_MS);
    },
  };
}

/**
 * Opens the cropper on one image, or steps through several with a centred square as the default.
 * @param {api.Ref[]} images
 */
export function openEditor(images, onClose = () => {}) {
  const body = h('div', { className: 'split' });
  const element = dialog('Crop', 'full', body);
  const output = outputControls();
  const isBatch = images.length > 1;
  /** @type {string[]} */
  const urls = [];
  let source = '';
  element.addEventListener('close', () => {
    URL.revokeObjectURL(source);
    onClose();
  });

  /**
   * @param {number} index
   * @returns {unknown}
   */
  function step(index) {
    if (index === images.length) return finish();
    const image = images[index];
    element.retitle(`Crop ${api.nameOf(image)}${isBatch ? ` (${index + 1} of ${images.length})` : ''}`);
    return loadInto(body, async () => {
      const [info, caption, blob] = await Promise.all([api.info(image), api.caption(image), api.largePicture(image)]);
      const cropper = new RefractCropper();
      const preview = livePreview(image, info);
      const query = () => [cropper.query, output.query()].filter(Boolean).join('&');
      URL.revokeObjectURL(source);
      source = URL.createObjectURL(blob);
      const attributes = {
        'natural-width': info.width,
        'natural-height': info.height,
        aspect: isBatch ? '1:1' : 'free',
        src: source,
      };
      for (const [name, value] of Object.entries(attributes)) cropper.setAttribute(name, String(value));
      cropper.query = caption.crop;
      const updatePreview = () => preview.update(query());
      cropper.onchange = updatePreview;
      output.element.oninput = updatePreview;

      const saveCrop = async () => {
        await api.changeCaption(image, { crop: cropper.query });
        if (!isBatch) return toast('The crop is saved. The original is unchanged.');
        urls[index] = await api.link(image, query());
        return step(index + 1);
      };
      const save = button(isBatch ? 'Save and continue' : 'Save crop', saveCrop, { kind: 'primary' });
      // Until its image has loaded, the cropper has no crop to save.
      save.disabled = true;
      cropper.addEventListener('change', () => {
        save.disabled = false;
      });
      const back = isBatch && index > 0 && button('Back', () => step(index - 1));
      const skip = isBatch && button('Skip', () => step(index + 1));
      const actions = h('div', { className: 'actions end' }, back, skip, save);
      return [cropper, h('div', { className: 'stack side' }, preview.element, output.element, actions)];
    });
  }

  function finish() {
    const saved = urls.filter(Boolean);
    const text = saved.join('\n');
    const list = field('URLs', h('textarea', { value: text, readOnly: true, rows: 6 }));
    const copyAll = button('Copy all', () => copy(text), { icon: 'copy', kind: 'primary' });
    element.close();
    dialog(`${count(saved.length, 'crop')} saved`, 'small', h('div', { className: 'stack' }, list, copyAll));
  }

  step(0);
}
