import { addToAlbum } from './albums.js';
import * as api from './api.js';
import { openCamera } from './camera.js';
import { fill, h } from './dom.js';
import { openEditor } from './editor.js';
import { confirmDelete, openLightbox } from './lightbox.js';
import { masonry, opener } from './masonry.js';
import { ask, attempt, button, field, icon, iconButton, loadInto, notice } from './ui.js';
import { enqueue, filesOf, uploads } from './uploads.js';

const SEARCH_AFTER_MS = 250;

/** @type {(bucket: string, folder?: string) => string} */
export const addressOf = (bucket, folder = '') => `#${new URLSearchParams(folder ? { bucket, folder } : { bucket })}`;

/**
 * @param {string} bucket
 * @param {string} folder
 */
function breadcrumbs(bucket, folder) {
  const names = folder.split('/').slice(0, -1);
  const crumbs = [bucket, ...names].map((name, depth) => {
    if (depth === names.length) return h('span', {}, name);
    const parts = names.slice(0, depth).map((part) => `${part}/`);
    return h('a', { href: addressOf(bucket, parts.join('')) }, name);
  });
  return h('h1', {}, ...crumbs);
}

/**
 * @param {string} bucket
 * @param {string} parent
 * @param {string[]} paths
 */
function folderLinks(bucket, parent, paths) {
  const links = paths.map((path) => {
    const name = path.slice(parent.length, -1);
    return h('a', { href: addressOf(bucket, path) }, icon('folder'), name);
  });
  return h('div', { className: 'folders' }, ...links);
}

/**
 * The chosen images, and the bar of what can be done with them.
 * @param {() => void} reload
 */
function selection(reload) {
  /**
   * Each chosen file, and whether it is a picture.
   * @type {Map<api.Ref, boolean>}
   */
  const chosen = new Map();
  const bar = h('div', { className: 'selection', role: 'region', ariaLabel: 'Selection', hidden: true });
  const clear = () => {
    chosen.clear();
    const boxes = /** @type {NodeListOf<HTMLInputElement>} */ (document.querySelectorAll('.tile input'));
    for (const box of boxes) box.checked = false;
    bar.hidden = true;
  };
  const pictures = () => {
    const found = [...chosen.keys()].filter((image) => chosen.get(image));
    if (!found.length) throw new Error('The selection holds no picture.');
    return found;
  };
  const total = h('strong');
  fill(
    bar,
    total,
    button('Crop', () => openEditor(pictures()), { icon: 'crop' }),
    button('Add to album', () => addToAlbum(pictures(), clear), { icon: 'album' }),
    button('Delete', () => confirmDelete([...chosen.keys()], reload), { icon: 'trash', kind: 'danger' }),
    iconButton('close', 'Clear the selection', clear),
  );
  /**
   * @param {api.Ref} image
   * @param {boolean} isPicture
   */
  const checkbox = (image, isPicture) =>
    h('input', {
      type: 'checkbox',
      ariaLabel: `Select ${api.nameOf(image)}`,
      checked: chosen.has(image),
      onchange: () => {
        if (!chosen.delete(image)) chosen.set(image, isPicture);
        total.textContent = `${chosen.size} selected`;
        bar.hidden = !chosen.size;
      },
    });
  return { bar, clear, checkbox };
}

/**
 * @param {string} bucket
 * @param {string} folder
 * @param {AbortSignal} signal
 */
function acceptDrops(bucket, folder, signal) {
  const veil = h('div', { className: 'veil' }, notice('upload', `Drop to upload to ${bucket}/${folder}`));
  /** @param {DragEvent} event */
  const onDragOver = (event) => {
    if (!event.dataTransfer?.types.includes('Files')) return;
    event.preventDefault();
    if (!veil.isConnected) document.body.append(veil);
  };
  /** @param {DragEvent} event */
  const onDragLeave = ({ relatedTarget }) => {
    if (!relatedTarget) veil.remove();
  };
  /** @param {DragEvent} event */
  const onDrop = (event) => {
    const { dataTransfer } = event;
    event.preventDefault();
    veil.remove();
    if (dataTransfer) attempt(async () => enqueue(bucket, folder, await filesOf(dataTransfer)));
  };
  addEventListener('dragover', onDragOver, { signal });
  addEventListener('dragleave', onDragLeave, { signal });
  addEventListener('drop', onDrop, { signal });
}

/**
 * @param {HTMLElement} main
 * @param {string} bucket
 * @param {string} folder
 * @param {AbortSignal} signal Ends when the view does.
 */
export function showLibrary(main, bucket, folder, signal) {
  const content = h('div');
  const search = h('input', { type: 'search', placeholder: 'Search names and titles', ariaLabel: 'Search' });
  const chosen = selection(reload);
  /** @param {File[]} files */
  const send = (files) => {
    const named = files.map((file) => ({ file, path: file.name }));
    enqueue(bucket, folder, named);
  };
  const picker = h('input', { type: 'file', multiple: true, hidden: true });
  picker.onchange = () => {
    send([...(picker.files ?? [])]);
    picker.value = '';
  };

  /** @param {string} text What was searched for, if anything. */
  function emptyNotice(text) {
    if (text) return notice('image', 'Nothing matches', h('p', {}, `No name or title in ${bucket} holds “${text}”.`));
    const hint = h('p', {}, 'Drop pictures or whole folders anywhere on this page.');
    const choose = button('Choose files', () => picker.click());
    return notice('upload', 'Nothing here yet', hint, choose);
  }

  /** @param {api.Ref[]} images */
  function grid(images) {
    return masonry(images, (image, isPicture) => [
      opener(image, () => openLightbox(images, images.indexOf(image), reload)),
      chosen.checkbox(image, isPicture),
    ]);
  }

  function reload() {
    const text = search.value.trim();
    chosen.clear();
    loadInto(content, async () => {
      /** @type {{ folders?: string[], images: api.Ref[], truncated?: boolean }} */
      const found = await (text ? api.search(bucket, text) : api.list(bucket, folder));
      const { folders = [], images, truncated = false } = found;
      if (!folders.length && !images.length) return [emptyNotice(text)];
      return [
        truncated && h('p', { className: 'muted lead' }, `These are the first ${images.length} matches.`),
        folders.length > 0 && folderLinks(bucket, folder, folders),
        images.length > 0 && grid(images),
      ];
    });
  }

  function newFolder() {
    const name = h('input', { required: true, pattern: '[^\\/]+' });
    const create = async () => {
      const path = `${folder}${name.value.trim()}/`;
      await api.upload({ bucket, key: path + api.PLACEHOLDER }, new Blob(), undefined, true);
      location.hash = addressOf(bucket, path);
    };
    ask('New folder', 'Create', create, field('Name', name));
  }

  let timer = 0;
  search.oninput = () => {
    clearTimeout(timer);
    timer = setTimeout(reload, SEARCH_AFTER_MS);
  };
  uploads.addEventListener('settled', reload, { signal });
  acceptDrops(bucket, folder, signal);
  const actions = h(
    'div',
    { className: 'actions' },
    iconButton('folder', 'New folder', newFolder),
    iconButton('camera', 'Take a photo', () => openCamera((photo) => send([photo]))),
    button('Upload', () => picker.click(), { icon: 'upload', kind: 'primary' }),
    picker,
  );
  const top = h('div', { className: 'top' }, breadcrumbs(bucket, folder), search, actions);
  fill(main, top, content, chosen.bar);
  reload();
}
