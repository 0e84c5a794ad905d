import * as api from './api.js';
import { fill, h } from './dom.js';
import { button, iconButton, reason } from './ui.js';

/** @typedef {{ file: File, path: string }} Dropped */

const AT_ONCE = 3;

/** @type {(() => Promise<void>)[]} */
const waiting = [];
let running = 0;
let done = 0;
let failed = 0;
const rows = h('ul', { tabIndex: 0, ariaLabel: 'Files' });
const summary = h('h2', { ariaLive: 'polite' });
const hide = iconButton('close', 'Hide uploads', () => tray.remove());
const bar = h('div', { className: 'bar' }, summary, hide);
/** @type {HTMLElement} */
const tray = h('section', { className: 'tray', ariaLabel: 'Uploads' }, bar, rows);

/** Fires "settled" on itself whenever the last upload ends. */
export const uploads = new EventTarget();

addEventListener('beforeunload', (event) => {
  if (running) event.preventDefault();
});

function advance() {
  while (running < AT_ONCE && waiting.length) {
    running++;
    const start = waiting.shift();
    start?.().finally(() => {
      running--;
      advance();
    });
  }
  summary.textContent = progressText();
  if (!running) uploads.dispatchEvent(new Event('settled'));
}

function progressText() {
  if (running) return `Uploading, ${running + waiting.length} to go`;
  return failed ? `${done} uploaded, ${failed} failed` : `${done} uploaded`;
}

/**
 * Gives a file its row in the tray, and its place in the queue.
 * @param {api.Ref} image
 * @param {Dropped} dropped
 */
function addUpload(image, { file, path }) {
  const row = h('li');
  const name = h('span', {}, path);
  rows.append(row);

  function onDone() {
    done++;
    fill(row, name, h('span', { className: 'good' }, 'Done'));
  }

  /** @param {api.Refusal} error */
  function onFailed(error) {
    const exists = error.code === 'KeyAlreadyExists';
    const again = button(exists ? 'Replace' : 'Retry', () => {
      failed--;
      queue(exists);
      advance();
    });
    const why = exists ? 'There is a file of this name already.' : reason(error);
    failed++;
    fill(row, name, again, h('p', { className: 'fault' }, why));
  }

  /** @param {boolean} replace */
  function queue(replace) {
    const progress = h('progress', { value: 0, ariaLabel: path });
    /** @param {number} share */
    const onProgress = (share) => {
      progress.value = share;
    };
    fill(row, name, progress);
    waiting.push(() => api.upload(image, file, onProgress, replace).then(onDone, onFailed));
  }

  queue(false);
}

/**
 * @param {string} bucket
 * @param {string} folder
 * @param {Dropped[]} files
 */
export function enqueue(bucket, folder, files) {
  if (!files.length) return;
  if (!running && !tray.isConnected) {
    fill(rows);
    done = 0;
    failed = 0;
  }
  document.body.append(tray);
  for (const dropped of files) addUpload({ bucket, key: folder + dropped.path }, dropped);
  advance();
}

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
export async function filesOf(transfer) {
  const found = [...transfer.items].map((item) => {
    const entry = item.webkitGetAsEntry();
    const file = item.getAsFile();
    if (entry) return walk(entry);
    return file ? [{ file, path: file.name }] : [];
  });
  return (await Promise.all(found)).flat();
}
