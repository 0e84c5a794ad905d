import * as api from './api.js';
import { fill, h } from './dom.js';
import { openEditor } from './editor.js';
import {
  ask,
  attempt,
  button,
  byteSize,
  copy,
  copyField,
  count,
  dialog,
  field,
  iconButton,
  loadInto,
  notice,
  reason,
  showBlob,
  toast,
} from './ui.js';

const SNIPPETS = { html: 'HTML', picture: 'Picture', markdown: 'Markdown', bbcode: 'BBCode', css: 'CSS' };

/** @param {api.Ref} image */
async function download(image) {
  const href = URL.createObjectURL(await api.picture(image, ''));
  h('a', { href, download: api.nameOf(image) }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * @param {api.Ref[]} images
 * @param {() => void} onDeleted
 */
export function confirmDelete(images, onDeleted) {
  const what = images.length > 1 ? count(images.length, 'file') : api.nameOf(images[0]);
  const remove = async () => {
    await api.remove(images);
    onDeleted();
  };
  const warning = h('p', {}, 'This cannot be undone. Links to it stop working, and it leaves its albums.');
  ask(`Delete ${what}?`, 'Delete', remove, warning);
}

/** @param {api.Caption} caption */
function sharing(caption) {
  const element = h('div', { className: 'stack tight' });
  const create = async () => {
    const share = await api.share({ bucket: caption.bucket, key: caption.key });
    show([share]);
  };
  /** @param {api.Share[]} shares */
  function show(shares) {
    const rows = shares.flatMap((share) => {
      const revoke = async () => {
        await api.revoke(share);
        show(shares.filter((other) => other !== share));
      };
      const link = copyField(`Shared page, ${count(share.views, 'view')}`, share.url);
      return [link, button('Revoke', revoke, { kind: 'danger' })];
    });
    fill(element, ...rows, !shares.length && button('Share as a page', create, { icon: 'link' }));
  }
  show(caption.shares);
  return element;
}

/**
 * The snippets are fetched when they are opened, so they have the latest alt text.
 * @param {api.Caption} caption
 */
function snippets(caption) {
  const list = h('div', { className: 'stack tight' });
  const element = h('details', {}, h('summary', {}, 'Embed'), list);
  const load = async () => {
    const embed = await api.embed(caption, `${caption.crop}&placeholder=true&alt=${encodeURIComponent(caption.alt)}`);
    return Object.entries(SNIPPETS).map(([name, label]) => copyField(label, embed[name]));
  };
  element.ontoggle = () => {
    if (element.open) loadInto(list, load);
  };
  return element;
}

/**
 * @param {api.Caption} caption
 * @param {'title' | 'alt'} name
 * @param {HTMLInputElement | HTMLTextAreaElement} control
 */
function editable(caption, name, control) {
  control.value = caption[name];
  control.onchange = () =>
    attempt(async () => {
      caption[name] = control.value;
      await api.changeCaption(caption, { [name]: control.value });
      toast('Saved');
    });
  return control;
}

/**
 * The placeholder at once, and the picture with its saved crop when that arrives.
 * @param {api.Ref} image
 * @param {api.Caption} caption
 * @param {api.Info} info
 */
function preview(image, caption, info) {
  const picture = h('img', { src: info.placeholder, alt: caption.alt || api.nameOf(image) });
  const loading = caption.crop
    ? api.picture(image, `${caption.crop}&width=1600`).catch(() => api.largePicture(image))
    : api.largePicture(image);
  attempt(async () => showBlob(picture, await loading));
  return picture;
}

/**
 * @param {api.Caption} caption
 * @param {api.Info} info
 */
function facts(caption, info) {
  const parts = [`${info.width} × ${info.height}`, info.format.toUpperCase(), byteSize(info.bytes)];
  if (caption.crop) parts.push('shown with its saved crop');
  return h('p', { className: 'muted' }, parts.join(' · '));
}

/**
 * @param {api.Ref[]} images
 * @param {number} index
 * @param {() => void} onDeleted
 */
export function openLightbox(images, index, onDeleted) {
  const body = h('div', { className: 'split' });
  const element = dialog('Image', 'full', body);
  /** @param {number} by */
  const go = (by) => {
    index = (index + by + images.length) % images.length;
    show();
    // What had the focus may be gone with the last image, and the arrow keys with it.
    if (!element.contains(document.activeElement)) element.focus();
  };
  if (images.length > 1) {
    const previous = iconButton('left', 'Previous', () => go(-1));
    const next = iconButton('right', 'Next', () => go(1));
    element.querySelector('h2')?.after(previous, next);
  }
  element.onkeydown = ({ key, target }) => {
    if (target instanceof HTMLInputElement || target instanceof HTMLTextAreaElement) return;
    if (key === 'ArrowLeft') go(-1);
    if (key === 'ArrowRight') go(1);
  };
  const afterDelete = () => {
    element.close();
    onDeleted();
  };

  function show() {
    const image = images[index];
    element.retitle(api.nameOf(image));
    loadInto(body, async () => {
      const [caption, info] = await Promise.all([api.caption(image), api.info(image).catch(reason)]);
      const isImage = typeof info !== 'string';
      const shown = isImage ? preview(image, caption, info) : notice('file', 'No preview', h('p', {}, info));
      const actions = h(
        'div',
        { className: 'pairs' },
        isImage && button('Crop', () => openEditor([image], show), { icon: 'crop', kind: 'primary' }),
        button('Copy link', async () => copy(await api.link(image, caption.crop)), { icon: 'copy' }),
        button('Download', () => download(image), { icon: 'download' }),
        button('Delete', () => confirmDelete([image], afterDelete), { icon: 'trash', kind: 'danger' }),
      );
      const side = h(
        'div',
        { className: 'stack side' },
        isImage && facts(caption, info),
        field('Title', editable(caption, 'title', h('input', { maxLength: 200 }))),
        field('Alt text', editable(caption, 'alt', h('textarea', { rows: 3, maxLength: 2000 }))),
        actions,
        isImage && sharing(caption),
        isImage && snippets(caption),
      );
      return [h('div', { className: 'stage' }, shown), side];
    });
  }
  show();
}
