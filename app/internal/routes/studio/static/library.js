// The view of one folder.

import * as api from './api.js';
import { editBucket } from './buckets.js';
import { fill, h } from './dom.js';
import { openCamera } from './library/camera.js';
import { acceptDrops } from './library/drops.js';
import { deleteFolder, moveFolder, newFolder } from './library/files.js';
import { cropBeforeUpload } from './library/precrop.js';
import { Selection } from './library/selection.js';
import { enqueue, uploads } from './library/uploads.js';
import { followImage, openImage } from './lightbox.js';
import { Listing, listingOf } from './listing.js';
import { masonry, opener } from './masonry.js';
import { addressOf, amend, place } from './place.js';
import { bucketOf, isService, may, mayMove, ownFoldersOf } from './rights.js';
import { attempt, button, icon, iconButton, loadInto, notice, select } from './ui.js';

/** @import { Child } from './dom.js' */
/** @typedef {keyof typeof api.ORDERS} Order */

const SEARCH_AFTER_MS = 250;
const BUSY_CHECK_MS = 300;
const PAGE = 500;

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
 * By name, subfolders are listed among the files, so a long listing may have more of them further on.
 * @param {api.Ref} folder
 * @param {Listing} listing
 * @param {Order} order
 */
function folderLinks({ bucket, key: parent }, listing, order) {
  const element = h('div', { className: 'folders' });
  let mayHaveMore = order === 'name';
  const findAll = async () => {
    // In any other order the folders come first.
    const { folders } = await api.list(bucket, parent, { limit: api.BATCH, order: 'newest' });
    mayHaveMore = false;
    listing.addFolders(folders);
  };
  function show() {
    const links = [...listing.folders].sort().map((path) => {
      return h('a', { href: addressOf(bucket, path) }, icon('folder'), path.slice(parent.length, -1));
    });
    fill(element, ...links, mayHaveMore && !listing.isComplete && button('Find all subfolders', findAll));
  }
  listing.addEventListener('page', show);
  show();
  return element;
}

/**
 * A hidden input, which a button can click.
 * @param {(files: File[]) => void} onFiles
 */
function filePicker(onFiles, accept = '') {
  const input = h('input', { type: 'file', multiple: true, hidden: true, accept });
  input.onchange = () => {
    const files = [...(input.files ?? [])];
    input.value = '';
    attempt(() => onFiles(files));
  };
  return input;
}

/** @param {api.Ref} here */
function uploadActions({ bucket, key: folder }) {
  /** @param {File[]} files */
  const send = (...files) => {
    const named = files.map((file) => ({ file, path: file.name }));
    enqueue(bucket, folder, named);
  };
  const plain = filePicker((files) => send(...files));
  const cropping = filePicker((files) => cropBeforeUpload(files, send), 'image/*');
  return [
    iconButton('folder', 'New folder', () => newFolder(bucket, folder)),
    iconButton('camera', 'Take a photo', () => openCamera((photo) => cropBeforeUpload([photo], send, '1:1'))),
    iconButton('crop', 'Crop, then upload', () => cropping.click()),
    button('Upload', () => plain.click(), { icon: 'upload', kind: 'primary' }),
    plain,
    cropping,
  ];
}

/**
 * @param {api.Ref} here
 * @param {() => void} onChanged
 */
function folderActions(here, onChanged) {
  const { bucket, key: folder } = here;
  if (!folder) return [isService() && iconButton('gear', 'Bucket settings', () => editBucket(bucket))];
  // The policy names a user's own folder, so it stays where it is.
  if (ownFoldersOf(bucket).includes(folder) || !may('list', here)) return [];
  return [
    mayMove(here) && iconButton('pencil', 'Rename or move this folder', () => moveFolder(bucket, folder, onChanged)),
    may('delete', here) && iconButton('trash', 'Delete this folder', () => deleteFolder(bucket, folder, onChanged)),
  ];
}

/**
 * @param {api.Ref} here
 * @param {string} text What was searched for, if anything.
 */
function emptyNotice(here, text) {
  if (text) {
    return notice(
      'image',
      'Nothing matches',
      h('p', {}, `No name, title or alt text in ${here.bucket} has “${text}”.`),
    );
  }
  const hint = may('write', here) && h('p', {}, 'Drop pictures or whole folders anywhere on this page.');
  if (may('list', here)) return notice(hint ? 'upload' : 'folder', 'Nothing here yet', hint);
  return notice('lock', hint ? 'You may upload here, but not look' : 'This is not open to you', hint);
}

/**
 * @param {api.Ref} here
 * @param {Order} order
 */
async function listFolder(here, order) {
  const { bucket, key: folder } = here;
  const listing = may('list', here)
    ? new Listing((cursor) => api.list(bucket, folder, { limit: PAGE, order, cursor }))
    : listingOf([]);
  await listing.more();
  if (!folder) listing.addFolders(ownFoldersOf(bucket));
  return listing;
}

/**
 * The folder directly within another that holds a file, if there is one.
 * @param {api.Ref} image
 * @param {api.Ref} folder
 */
function subfolderOf({ bucket, key }, folder) {
  const end = key.indexOf('/', folder.key.length);
  const isBelow = bucket === folder.bucket && key.startsWith(folder.key) && end >= 0;
  return isBelow ? [key.slice(0, end + 1)] : [];
}

/**
 * A folder's content, or a search's results.
 * @param {api.Ref} here
 * @param {string} text
 * @param {Order} order
 * @param {AbortSignal} signal Ends when they leave the screen.
 * @returns {Promise<Child[]>}
 */
async function results(here, text, order, signal) {
  const found = text ? await api.search(here.bucket, text) : undefined;
  const listing = found ? listingOf(found.images) : await listFolder(here, order);
  if (signal.aborted) return [];
  /** @param {Map<api.Ref, api.Ref>} moves */
  const onMoved = (moves) => {
    listing.remove([...moves.keys()]);
    if (!text) listing.addFolders([...moves.values()].flatMap((now) => subfolderOf(now, here)));
  };
  const selection = new Selection(listing, onMoved, signal);
  followImage(listing, onMoved, signal);
  const grid = masonry(listing, (image) => [
    opener(image, ({ shiftKey }) => (shiftKey ? selection.toggle(image, true) : openImage(image))),
    selection.checkbox(image),
  ]);
  const empty = emptyNotice(here, text);
  const showIfEmpty = () => {
    grid.hidden = listing.isComplete && !listing.images.length;
    empty.hidden = !grid.hidden || listing.folders.size > 0;
  };
  listing.addEventListener('removed', showIfEmpty);
  listing.addEventListener('page', showIfEmpty);
  showIfEmpty();
  const cutShort = found?.truncated && h('p', { className: 'muted lead' }, 'There are more matches than these.');
  return [cutShort, folderLinks(here, listing, order), grid, empty, selection.bar];
}

/**
 * @param {HTMLElement} main
 * @param {string} bucket
 * @param {string} folder
 * @param {AbortSignal} signal Ends when the view does.
 */
export function showLibrary(main, bucket, folder, signal) {
  const here = { bucket, key: folder };
  const content = h('div');
  const search = h('input', { type: 'search', placeholder: 'Search this bucket', ariaLabel: 'Search' });
  const sort = Object.assign(select({ name: 'By name', newest: 'Newest first', size: 'Largest first' }), {
    ariaLabel: 'Sort',
  });
  search.value = place().get('search') ?? '';
  search.hidden = !bucketOf(bucket)?.list.length;
  sort.value = place().get('sort') ?? '';
  sort.value ||= 'name';
  let shown = new AbortController();
  let timer = 0;
  signal.addEventListener('abort', () => {
    shown.abort();
    clearTimeout(timer);
  });

  function reload() {
    const text = search.value.trim();
    const order = /** @type {Order} */ (sort.value);
    amend({ search: text, sort: order === 'name' ? '' : order });
    sort.hidden = Boolean(text) || !may('list', here);
    shown.abort();
    shown = new AbortController();
    const until = shown.signal;
    loadInto(content, () => results(here, text, order, until));
  }

  /** A reload would close the lightbox, or open it over the editor, and clear the selection. */
  function refresh() {
    const isBusy = document.querySelector('dialog[open], .selection:not([hidden])');
    if (signal.aborted) return;
    clearTimeout(timer);
    if (isBusy) timer = setTimeout(refresh, BUSY_CHECK_MS);
    else reload();
  }

  sort.onchange = reload;
  search.oninput = () => {
    clearTimeout(timer);
    timer = setTimeout(reload, SEARCH_AFTER_MS);
  };
  /** @type {(image: api.Ref) => boolean} */
  const isHere = (image) => image.bucket === bucket && image.key.startsWith(folder);
  uploads.addEventListener('settled', (event) => Reflect.get(event, 'detail').some(isHere) && refresh(), { signal });
  if (may('write', here)) acceptDrops(bucket, folder, signal);
  const actions = [...folderActions(here, refresh), ...(may('write', here) ? uploadActions(here) : [])];
  const finders = h('div', { className: 'finders' }, search, sort);
  const top = [breadcrumbs(bucket, folder), finders, h('div', { className: 'actions' }, ...actions)];
  fill(main, h('div', { className: 'top' }, ...top), content);
  reload();
}
