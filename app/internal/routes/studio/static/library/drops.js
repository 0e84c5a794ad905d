// Files and folders that are dropped on the page.

import { h } from '../dom.js';
import { attempt, notice } from '../ui.js';
import { enqueue } from './uploads.js';

/** @import { Dropped } from './uploads.js' */

/**
 * @param {FileSystemEntry} entry
 * @returns {Promise<Dropped[]>}
 */
async function walk(entry) {
  if (entry.name.startsWith('.')) return [];
  if (entry.isFile) {
    const fileEntry = /** @type {FileSystemFileEntry} */ (entry);
    const file = await new Promise((resolve, reject) => fileEntry.file(resolve, reject));
    return [{ file, path: entry.fullPath.slice(1) }];
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  const found = [];
  // A reader hands over a folder a hundred entries at a time.
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const entries = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!entries.length) return found;
    for (const inner of entries) found.push(...(await walk(inner)));
  }
}

/**
 * The files of a drop, with those inside folders but without hidden ones.
 * @param {DataTransfer} transfer
 * @returns {Promise<Dropped[]>}
 */
async function filesOf(transfer) {
  const found = [...transfer.items].map((item) => {
    const entry = item.webkitGetAsEntry();
    const file = item.getAsFile();
    if (entry) return walk(entry);
    return file ? [{ file, path: file.name }] : [];
  });
  return (await Promise.all(found)).flat();
}

/**
 * @param {string} bucket
 * @param {string} folder
 * @param {AbortSignal} signal
 */
export function acceptDrops(bucket, folder, signal) {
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
