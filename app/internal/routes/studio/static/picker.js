// A small browser of buckets and folders, for dialogs.

import * as api from './api.js';
import { fill, h } from './dom.js';
import { homeOf, may, me, ownFoldersOf } from './rights.js';
import { thumbnail } from './thumbnail.js';
import { button, field, loadInto, select } from './ui.js';

/**
 * A folder as people type it, with stray slashes and spaces, as a prefix.
 * @param {string} typed
 */
export function prefixOf(typed) {
  const names = typed.split('/').map((name) => name.trim());
  return names.map((name) => name && `${name}/`).join('');
}

/**
 * @param {api.Ref} image
 * @param {Map<string, api.Ref>} chosen
 */
function choice(image, chosen) {
  const path = api.pathOf(image);
  const box = h('input', { type: 'checkbox', checked: chosen.has(path) });
  box.onchange = () => {
    if (box.checked) chosen.set(path, image);
    else chosen.delete(path);
  };
  return h('label', { title: api.nameOf(image) }, thumbnail(image), box, h('span', {}, api.nameOf(image)));
}

/**
 * @param {'list' | 'write'} operation The buckets that allow it are offered. With list, images can be chosen.
 * @param {api.Ref} [start] A folder.
 */
export function picker(operation, start) {
  const names = me.buckets.filter((bucket) => bucket[operation].length).map(({ id }) => id);
  const bucket = select(Object.fromEntries(names.map((name) => [name, name])));
  const folder = h('input', { autocapitalize: 'none', placeholder: 'The top of the bucket' });
  const content = h('div', { className: 'picker' });
  /** @type {Map<string, api.Ref>} */
  const chosen = new Map();
  const place = () => ({ bucket: bucket.value, key: prefixOf(folder.value) });

  /** @param {string} prefix */
  function open(prefix) {
    folder.value = prefix;
    const folders = h('div', { className: 'actions' });
    const images = h('div', { className: 'choices' });
    const seen = new Set();
    /** @type {string | undefined} */
    let cursor;
    /** @param {string} path */
    const offerFolder = (path) => {
      if (!seen.has(path)) folders.append(button(path.slice(prefix.length, -1), () => open(path), { icon: 'folder' }));
      seen.add(path);
    };
    const loadPage = async () => {
      const page = await api.list(bucket.value, prefix, { limit: operation === 'list' ? 60 : api.BATCH, cursor });
      page.folders.forEach(offerFolder);
      if (operation === 'list') images.append(...page.images.map((image) => choice(image, chosen)));
      cursor = page.cursor;
      more.hidden = !cursor;
    };
    const more = button('Show more', loadPage);
    more.hidden = true;
    const parent = prefix.replace(/[^/]*\/$/, '');
    fill(folders, prefix ? button('Up', () => open(parent), { icon: 'left' }) : null);
    if (!prefix) ownFoldersOf(bucket.value).forEach(offerFolder);
    loadInto(content, async () => {
      if (may('list', place())) await loadPage();
      return [folders, images, more];
    });
  }

  bucket.onchange = () => open(homeOf(bucket.value));
  folder.oninput = () => {
    if (/(^|\/)$/.test(folder.value)) open(place().key);
  };
  const startsThere = start && names.includes(start.bucket);
  if (startsThere) bucket.value = start.bucket;
  open(startsThere ? start.key : homeOf(bucket.value));
  const where = h('div', { className: 'pairs' }, field('Bucket', bucket), field('Folder', folder));
  return { element: h('div', { className: 'stack tight' }, where, content), place, chosen };
}
