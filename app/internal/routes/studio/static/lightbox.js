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

/** @param {api.Ref[]} images @param {() => void} onDeleted */
export function confirmDelete(images, onDeleted) {
  ask(
    `Delete ${images.length > 1 ? count(images.length, 'file') : api.nameOf(images[0])}?`,
    'Delete',
    async () => {
      await api.remove(images);
      onDeleted();
    },
    h('p', {}, 'This cannot be undone. Links to it stop working, and it leaves its albums.'),
  );
}

/** @param {api.Caption} caption */
function sharing(caption) {
  const element = h('div', { className: 'stack tight' });
  /** @type {(shares: api.Share[]) => void} */
  const show = (shares) =>
    fill(
      element,
      ...shares.flatMap((share) => [
        copyField(`Shared page, ${count(share.views, 'view')}`, share.url),
        button(
          'Revoke',
          async () => {
            await api.revoke(share);
            show(shares.filter((other) => other !== share));
          },
          { kind: 'danger' },
        ),
      ]),
      !shares.length &&
        button('Share as a page', async () => show([await api.share({ bucket: caption.bucket, key: caption.key })]), {
          icon: 'link',
        }),
    );
  show(caption.shares);
  return element;
}

/** The snippets are fetched when they are opened, so they have the latest alt text. @param {api.Caption} caption */
function snippets(caption) {
  const list = h('div', { className: 'stack tight' }),
    element = h('details', {}, h('summary', {}, 'Embed'), list);
  element.ontoggle = () =>
    element.open &&
    loadInto(list, async () => {
      const embed = await api.embed(caption, `${caption.crop}&placeholder=true&alt=${encodeURIComponent(caption.alt)}`);
      return Object.entries(SNIPPETS).map(([name, label]) => copyField(label, embed[name]));
    });
  return element;
}

/** @param {api.Caption} caption @param {'title' | 'alt'} name @param {HTMLInputElement | HTMLTextAreaElement} control */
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

/** @param {api.Ref[]} images @param {number} index @param {() => void} onDeleted */
export function openLightbox(images, index, onDeleted) {
  const body = h('div', { className: 'split' }),
    element = dialog('Image', 'full', body);
  /** @param {number} by */
  const go = (by) => {
    index = (index + by + images.length) % images.length;
    show();
    // What had the focus may be gone with the last image, and the arrow keys with it.
    if (!element.contains(document.activeElement)) element.focus();
  };
  if (images.length > 1)
    element.querySelector('h2')?.after(
      iconButton('left', 'Previous', () => go(-1)),
      iconButton('right', 'Next', () => go(1)),
    );
  element.onkeydown = ({ key, target }) => {
    if (
      /^Arrow(Left|Right)$/.test(key) &&
      !(target instanceof HTMLInputElement || target instanceof HTMLTextAreaElement)
    )
      go(key === 'ArrowLeft' ? -1 : 1);
  };

  function show() {
    const image = images[index];
    element.retitle(api.nameOf(image));
    loadInto(body, async () => {
      const [caption, info] = await Promise.all([api.caption(image), api.info(image).catch(reason)]);
      const stage = h('div', { className: 'stage' }),
        isImage = typeof info !== 'string';
      if (isImage) {
        const picture = stage.appendChild(h('img', { src: info.placeholder, alt: caption.alt || api.nameOf(image) }));
        const loading = caption.crop
          ? api.picture(image, `${caption.crop}&width=1600`).catch(() => api.largePicture(image))
          : api.largePicture(image);
        attempt(async () => showBlob(picture, await loading));
      } else {
        stage.append(notice('file', 'No preview', h('p', {}, info)));
      }
      return [
        stage,
        h(
          'div',
          { className: 'stack side' },
          isImage &&
            h(
              'p',
              { className: 'muted' },
              `${info.width} × ${info.height} · ${info.format.toUpperCase()} · ${byteSize(info.bytes)}${caption.crop && ' · shown with its saved crop'}`,
            ),
          field('Title', editable(caption, 'title', h('input', { maxLength: 200 }))),
          field('Alt text', editable(caption, 'alt', h('textarea', { rows: 3, maxLength: 2000 }))),
          h(
            'div',
            { className: 'pairs' },
            isImage && button('Crop', () => openEditor([image], show), { icon: 'crop', kind: 'primary' }),
            button('Copy link', async () => copy(await api.link(image, caption.crop)), { icon: 'copy' }),
            button('Download', () => download(image), { icon: 'download' }),
            button(
              'Delete',
              () =>
                confirmDelete([image], () => {
                  element.close();
                  onDeleted();
                }),
              { icon: 'trash', kind: 'danger' },
            ),
          ),
          isImage && sharing(caption),
          isImage && snippets(caption),
        ),
      ];
    });
  }
  show();
}
