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

/** @param {string} bucket @param {string} folder */
function breadcrumbs(bucket, folder) {
  const names = folder.split('/').slice(0, -1);
  return h(
    'h1',
    {},
    ...[bucket, ...names].map((name, depth) =>
      depth === names.length
        ? h('span', {}, name)
        : h(
            'a',
            {
              href: addressOf(
                bucket,
                names
                  .slice(0, depth)
                  .map((part) => `${part}/`)
                  .join(''),
              ),
            },
            name,
          ),
    ),
  );
}

/** The chosen images, and the bar of what can be done with them. @param {() => void} reload */
function selection(reload) {
  /** Each chosen file, and whether it is a picture. @type {Map<api.Ref, boolean>} */
  const chosen = new Map(),
    bar = h('div', { className: 'selection', role: 'region', ariaLabel: 'Selection', hidden: true });
  const clear = () => {
    chosen.clear();
    for (const box of document.querySelectorAll('.tile input')) /** @type {HTMLInputElement} */ (box).checked = false;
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
  /** @param {api.Ref} image @param {boolean} isPicture */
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

/** @param {string} bucket @param {string} folder @param {AbortSignal} signal */
function acceptDrops(bucket, folder, signal) {
  const veil = h('div', { className: 'veil' }, notice('upload', `Drop to upload to ${bucket}/${folder}`));
  addEventListener(
    'dragover',
    (event) => {
      if (!event.dataTransfer?.types.includes('Files')) return;
      event.preventDefault();
      if (!veil.isConnected) document.body.append(veil);
    },
    { signal },
  );
  addEventListener('dragleave', ({ relatedTarget }) => relatedTarget || veil.remove(), { signal });
  addEventListener(
    'drop',
    (event) => {
      const { dataTransfer } = event;
      event.preventDefault();
      veil.remove();
      if (dataTransfer) attempt(async () => enqueue(bucket, folder, await filesOf(dataTransfer)));
    },
    { signal },
  );
}

/** @param {HTMLElement} main @param {string} bucket @param {string} folder @param {AbortSignal} signal Ends when the view does. */
export function showLibrary(main, bucket, folder, signal) {
  const content = h('div'),
    search = h('input', { type: 'search', placeholder: 'Search names and titles', ariaLabel: 'Search' });
  const chosen = selection(reload);
  /** @param {File[]} files */
  const send = (files) =>
    enqueue(
      bucket,
      folder,
      files.map((file) => ({ file, path: file.name })),
    );
  const picker = h('input', {
    type: 'file',
    multiple: true,
    hidden: true,
    onchange: () => {
      send([...(picker.files ?? [])]);
      picker.value = '';
    },
  });

  function reload() {
    const text = search.value.trim();
    chosen.clear();
    loadInto(content, async () => {
      /** @type {{ folders?: string[], images: api.Ref[], truncated?: boolean }} */
      const {
        folders = [],
        images,
        truncated = false,
      } = await (text ? api.search(bucket, text) : api.list(bucket, folder));
      if (!folders.length && !images.length) {
        return [
          text
            ? notice('image', 'Nothing matches', h('p', {}, `No name or title in ${bucket} holds “${text}”.`))
            : notice(
                'upload',
                'Nothing here yet',
                h('p', {}, 'Drop pictures or whole folders anywhere on this page.'),
                button('Choose files', () => picker.click()),
              ),
        ];
      }
      return [
        truncated && h('p', { className: 'muted lead' }, `These are the first ${images.length} matches.`),
        folders.length > 0 &&
          h(
            'div',
            { className: 'folders' },
            ...folders.map((path) =>
              h('a', { href: addressOf(bucket, path) }, icon('folder'), path.slice(folder.length, -1)),
            ),
          ),
        images.length > 0 &&
          masonry(images, (image, isPicture) => [
            opener(image, () => openLightbox(images, images.indexOf(image), reload)),
            chosen.checkbox(image, isPicture),
          ]),
      ];
    });
  }

  function newFolder() {
    const name = h('input', { required: true, pattern: '[^\\/]+' });
    ask(
      'New folder',
      'Create',
      async () => {
        const path = `${folder}${name.value.trim()}/`;
        await api.upload({ bucket, key: path + api.PLACEHOLDER }, new Blob(), undefined, true);
        location.hash = addressOf(bucket, path);
      },
      field('Name', name),
    );
  }

  let timer = 0;
  search.oninput = () => {
    clearTimeout(timer);
    timer = setTimeout(reload, SEARCH_AFTER_MS);
  };
  uploads.addEventListener('settled', reload, { signal });
  acceptDrops(bucket, folder, signal);
  fill(
    main,
    h(
      'div',
      { className: 'top' },
      breadcrumbs(bucket, folder),
      search,
      h(
        'div',
        { className: 'actions' },
        iconButton('folder', 'New folder', newFolder),
        iconButton('camera', 'Take a photo', () => openCamera((photo) => send([photo]))),
        button('Upload', () => picker.click(), { icon: 'upload', kind: 'primary' }),
        picker,
      ),
    ),
    content,
    chosen.bar,
  );
  reload();
}
