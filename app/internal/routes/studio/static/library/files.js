// Deleting, renaming and moving files and folders.

import * as api from '../api.js';
import { h } from '../dom.js';
import { picker, prefixOf } from '../picker.js';
import { addressOf } from '../place.js';
import { may } from '../rights.js';
import { ask, count, field } from '../ui.js';

const AT_ONCE = 4;
/** Few, as Cancel takes effect between two requests. */
const DELETED_AT_ONCE = 50;
const FOR_GOOD = 'This cannot be undone. Links to it stop working, and it leaves its albums.';
const ADDRESSES_CHANGE = 'Albums and shared pages follow. Copied image links and snippets stop working.';

/** @type {(images: api.Ref[]) => string} */
const describe = (images) => (images.length > 1 ? count(images.length, 'file') : api.nameOf(images[0]));
const note = (text = '') => h('p', { className: 'muted', ariaLive: 'polite' }, text);

/**
 * @param {api.Ref[]} images
 * @param {(gone: api.Ref[]) => void} onDeleted Called for each few.
 * @param {AbortSignal} cancelled
 */
async function deleteEach(images, onDeleted, cancelled) {
  for (let start = 0; start < images.length && !cancelled.aborted; start += DELETED_AT_ONCE) {
    const few = images.slice(start, start + DELETED_AT_ONCE);
    await api.remove(few);
    onDeleted(few);
  }
}

/**
 * @param {api.Ref[]} images
 * @param {(gone: api.Ref[]) => void} onDeleted
 */
export function confirmDelete(images, onDeleted) {
  let left = images;
  const noteGone = (/** @type {api.Ref[]} */ gone) => {
    left = left.slice(gone.length);
    onDeleted(gone);
  };
  const remove = (/** @type {AbortSignal} */ cancelled) => deleteEach(left, noteGone, cancelled);
  ask(`Delete ${describe(images)}?`, 'Delete', remove, h('p', {}, FOR_GOOD));
}

/**
 * @param {api.Ref} image
 * @param {(now: api.Ref) => void} onRenamed
 */
export function rename(image, onRenamed) {
  const name = h('input', { required: true, pattern: '[^\\/]*[^\\/\\s][^\\/]*', title: 'A name without a slash' });
  name.value = api.nameOf(image);
  const save = async () => {
    const now = { bucket: image.bucket, key: api.folderOf(image) + name.value.trim() };
    if (api.isSame(image, now)) return;
    await api.move(image, now);
    onRenamed(now);
  };
  ask(`Rename ${api.nameOf(image)}`, 'Rename', save, field('Name', name), note(ADDRESSES_CHANGE));
  name.setSelectionRange(0, name.value.replace(/\.[^.]*$/, '').length);
}

/**
 * Moves all that can be moved, and returns the failures.
 * @param {api.Ref[]} images
 * @param {(image: api.Ref) => api.Ref} destinationOf
 * @param {(image: api.Ref, now: api.Ref) => void} onMoved
 * @param {AbortSignal} cancelled
 */
async function moveEach(images, destinationOf, onMoved, cancelled) {
  /** @type {Error[]} */
  const failures = [];
  const waiting = images.values();
  const work = async () => {
    for (const image of waiting) {
      if (cancelled.aborted) return;
      const now = destinationOf(image);
      if (api.isSame(image, now)) continue;
      await api.move(image, now).then(
        () => onMoved(image, now),
        (error) => failures.push(error),
      );
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  return failures;
}

/** @param {Error[]} failures */
function report(failures) {
  if (failures.length) throw new Error(`${count(failures.length, 'file')} stayed. ${failures[0].message}`);
}

/** @param {api.Ref} folder */
function checkDestination(folder) {
  if (!may('write', folder)) throw new Error('You may not put files there.');
}

/**
 * @param {api.Ref[]} images
 * @param {(moves: Map<api.Ref, api.Ref>) => void} onMoved
 */
export function moveFiles(images, onMoved) {
  const where = picker('write', { bucket: images[0].bucket, key: api.folderOf(images[0]) });
  const progress = note(ADDRESSES_CHANGE);
  let left = images;
  const move = async (/** @type {AbortSignal} */ cancelled) => {
    const { bucket, key } = where.place();
    checkDestination({ bucket, key });
    /** @type {Map<api.Ref, api.Ref>} */
    const moves = new Map();
    const failures = await moveEach(
      left,
      (image) => ({ bucket, key: key + api.nameOf(image) }),
      (image, now) => {
        moves.set(image, now);
        progress.textContent = `${moves.size} of ${left.length} moved`;
      },
      cancelled,
    );
    left = left.filter((image) => !moves.has(image));
    onMoved(moves);
    report(failures);
  };
  ask(`Move ${describe(images)}`, 'Move', move, where.element, progress);
}

/**
 * @param {string} bucket
 * @param {string} parent
 */
export function newFolder(bucket, parent) {
  const name = h('input', { required: true, pattern: '[^\\/]*[^\\/\\s][^\\/]*', title: 'A name without a slash' });
  const create = async () => {
    const path = `${parent}${name.value.trim()}/`;
    await api.upload({ bucket, key: path + api.PLACEHOLDER }, new File([], ''), { replace: true });
    location.hash = addressOf(bucket, path);
  };
  ask('New folder', 'Create', create, field('Name', name));
}

/**
 * From a/b to a, the files of a/b/b would land among those that have yet to move.
 * @param {string} bucket
 * @param {string} folder
 * @param {string} to
 */
async function checkNothingLandsInside(bucket, folder, to) {
  if (!folder.startsWith(to)) return;
  const namesake = folder + folder.slice(to.length);
  const { value: first } = await api.everythingIn(bucket, namesake).next();
  if (first?.images.length) throw new Error(`${namesake} would take this folder’s place. Rename it first.`);
}

/**
 * @param {string} bucket
 * @param {string} folder
 * @param {() => void} onChanged Called when files have left a folder that is still there.
 */
export function moveFolder(bucket, folder, onChanged) {
  const path = h('input', { required: true, value: folder.slice(0, -1) });
  const progress = note(ADDRESSES_CHANGE);
  const move = async (/** @type {AbortSignal} */ cancelled) => {
    const to = prefixOf(path.value);
    if (to === folder) return;
    if (to.startsWith(folder)) throw new Error('A folder cannot go inside itself.');
    checkDestination({ bucket, key: to });
    await checkNothingLandsInside(bucket, folder, to);
    let moved = 0;
    const failures = [];
    const destinationOf = (/** @type {api.Ref} */ { key }) => ({ bucket, key: to + key.slice(folder.length) });
    const onMoved = () => {
      moved++;
      progress.textContent = `${count(moved, 'file')} moved`;
    };
    for await (const { images } of api.everythingIn(bucket, folder)) {
      failures.push(...(await moveEach(images, destinationOf, onMoved, cancelled)));
      if (cancelled.aborted) break;
    }
    if (cancelled.aborted || failures.length) onChanged();
    else location.replace(addressOf(bucket, to));
    report(failures);
  };
  ask('Rename or move this folder', 'Move', move, field('Path', path), progress);
}

/**
 * @param {string} bucket
 * @param {string} folder
 * @param {() => void} onChanged Called when files have left a folder that is still there.
 */
export async function deleteFolder(bucket, folder, onChanged) {
  const { value: first } = await api.everythingIn(bucket, folder).next();
  const files = count(first?.images.filter((image) => api.nameOf(image) !== api.PLACEHOLDER).length ?? 0, 'file');
  const progress = note();
  const remove = async (/** @type {AbortSignal} */ cancelled) => {
    let deleted = 0;
    const onDeleted = (/** @type {api.Ref[]} */ gone) => {
      deleted += gone.length;
      progress.textContent = `${count(deleted, 'file')} deleted`;
    };
    for await (const { images } of api.everythingIn(bucket, folder)) {
      await deleteEach(images, onDeleted, cancelled);
      if (cancelled.aborted) break;
    }
    if (cancelled.aborted) onChanged();
    else location.replace(addressOf(bucket, folder.replace(/[^/]*\/$/, '')));
  };
  const warning = h('p', {}, `With its subfolders it holds ${first?.cursor ? 'over ' : ''}${files}. ${FOR_GOOD}`);
  ask(`Delete the folder ${folder.slice(0, -1)}?`, 'Delete', remove, warning, progress);
}
