import * as api from './api.js';
import { fill, h } from './dom.js';
import { button, iconButton, reason } from './ui.js';

/** @typedef {{ file: File, path: string }} Dropped */

const AT_ONCE = 3;

/** @type {(() => Promise<void>)[]} */
const waiting = [];
let running = 0,
  done = 0,
  failed = 0;
const rows = h('ul', { tabIndex: 0, ariaLabel: 'Files' }),
  summary = h('h2', { ariaLive: 'polite' });
/** @type {HTMLElement} */
const tray = h(
  'section',
  { className: 'tray', ariaLabel: 'Uploads' },
  h(
    'div',
    { className: 'bar' },
    summary,
    iconButton('close', 'Hide uploads', () => tray.remove()),
  ),
  rows,
);

/** Fires "settled" on itself whenever the last upload ends. */
export const uploads = new EventTarget();

addEventListener('beforeunload', (event) => {
  if (running) event.preventDefault();
});

function advance() {
  while (running < AT_ONCE && waiting.length) {
    running++;
    waiting
      .shift()?.()
      .finally(() => {
        running--;
        advance();
      });
  }
  summary.textContent = running
    ? `Uploading, ${running + waiting.length} to go`
    : `${done} uploaded${failed ? `, ${failed} failed` : ''}`;
  if (!running) uploads.dispatchEvent(new Event('settled'));
}

/** @param {string} bucket @param {string} folder @param {Dropped[]} files */
export function enqueue(bucket, folder, files) {
  if (!files.length) return;
  if (!running && !tray.isConnected) {
    fill(rows);
    done = failed = 0;
  }
  document.body.append(tray);
  for (const { file, path } of files) {
    const row = rows.appendChild(h('li')),
      name = h('span', {}, path);
    /** @param {boolean} replace */
    const queue = (replace) => {
      const progress = h('progress', { value: 0, ariaLabel: path });
      fill(row, name, progress);
      waiting.push(() =>
        api
          .upload(
            { bucket, key: folder + path },
            file,
            (share) => {
              progress.value = share;
            },
            replace,
          )
          .then(
            () => {
              done++;
              fill(row, name, h('span', { className: 'good' }, 'Done'));
            },
            (error) => {
              const exists = error.code === 'KeyAlreadyExists';
              failed++;
              fill(
                row,
                name,
                button(exists ? 'Replace' : 'Retry', () => {
                  failed--;
                  queue(exists);
                  advance();
                }),
                h('p', { className: 'fault' }, exists ? 'There is a file of this name already.' : reason(error)),
              );
            },
          ),
      );
    };
    queue(false);
  }
  advance();
}

/** The files of a drop, with those inside folders but without hidden ones. @param {DataTransfer} transfer @returns {Promise<Dropped[]>} */
export async function filesOf(transfer) {
  /** @type {(entry: FileSystemEntry) => Promise<Dropped[]>} */
  const walk = async (entry) => {
    if (entry.name.startsWith('.')) return [];
    if (entry.isFile)
      return [
        {
          file: await new Promise((...settle) => /** @type {FileSystemFileEntry} */ (entry).file(...settle)),
          path: entry.fullPath.slice(1),
        },
      ];
    const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader(),
      found = [];
    // A reader hands over a folder a hundred entries at a time.
    for (;;) {
      /** @type {FileSystemEntry[]} */
      const entries = await new Promise((...settle) => reader.readEntries(...settle));
      if (!entries.length) return found;
      for (const inner of entries) found.push(...(await walk(inner)));
    }
  };
  const found = [...transfer.items].map((item) => {
    const entry = item.webkitGetAsEntry(),
      file = item.getAsFile();
    return entry ? walk(entry) : file ? [{ file, path: file.name }] : [];
  });
  return (await Promise.all(found)).flat();
}
