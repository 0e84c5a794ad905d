import * as api from './api.js';
import { fill, h } from './dom.js';
import { openLightbox } from './lightbox.js';
import { masonry, opener } from './masonry.js';
import {
  ask,
  attempt,
  button,
  copyField,
  count,
  field,
  icon,
  iconButton,
  loadInto,
  notice,
  select,
  showBlob,
  toast,
} from './ui.js';

/** @param {api.Ref[]} images @param {() => void} onAdded */
export async function addToAlbum(images, onAdded) {
  const { albums } = await api.albums();
  const choice = select({ '': 'A new album', ...Object.fromEntries(albums.map(({ id, title }) => [id, title])) });
  const title = h('input', { maxLength: 200 }),
    titleField = field('Title', title);
  choice.onchange = () => {
    titleField.hidden = Boolean(choice.value);
  };
  ask(
    `Add ${count(images.length, 'image')} to an album`,
    'Add',
    async () => {
      const album = await (choice.value
        ? api.changeAlbum(choice.value, { add: images })
        : api.createAlbum({ title: title.value, add: images }));
      onAdded();
      setTimeout(() => toast(`Added to ${album.title}`));
    },
    field('Album', choice),
    titleField,
  );
}

/** @param {api.AlbumBase & { image_count: number }} album */
function card({ id, title, cover, visibility, image_count: images }) {
  const face = h('div', { className: 'cover' }, icon('album')),
    picture = h('img', { alt: '' });
  if (cover)
    api
      .picture(cover, 'preset=medium')
      .then((blob) => showBlob(picture, blob))
      .then(
        () => fill(face, picture),
        () => {},
      );
  return h(
    'a',
    { className: 'card', href: `#album=${id}` },
    face,
    h('strong', {}, title),
    h('span', { className: 'muted' }, `${count(images, 'image')} · ${visibility}`),
  );
}

/** @param {HTMLElement} main */
export function showAlbums(main) {
  const content = h('div');
  const create = () => {
    const title = h('input', { required: true, maxLength: 200 });
    ask(
      'New album',
      'Create',
      async () => {
        location.hash = `album=${(await api.createAlbum({ title: title.value })).id}`;
      },
      field('Title', title),
    );
  };
  fill(
    main,
    h(
      'div',
      { className: 'top' },
      h('h1', {}, 'Albums'),
      button('New album', create, { icon: 'plus', kind: 'primary' }),
    ),
    content,
  );
  loadInto(content, async () => {
    const { albums } = await api.albums();
    return [
      albums.length
        ? h('div', { className: 'cards' }, ...albums.map(card))
        : notice('album', 'No albums yet', h('p', {}, 'Select images in a bucket, and add them to one.')),
    ];
  });
}

/** @param {api.Album} album @param {(change: object) => Promise<void>} change */
function editDetails(album, change) {
  const title = h('input', { value: album.title, required: true, maxLength: 200 }),
    description = h('textarea', { value: album.description, rows: 3, maxLength: 2000 });
  ask(
    'Edit album',
    'Save',
    () => change({ title: title.value, description: description.value }),
    field('Title', title),
    field('Description', description),
  );
}

/** @param {api.Album} album @param {(change: object) => Promise<void>} change @param {() => void} reload */
function albumGrid(album, change, reload) {
  const { images } = album;
  // The grid is built anew after each change; the keyboard stays on the button that made it.
  let focused = document.activeElement?.ariaLabel;
  /** @type {typeof iconButton} */
  const tool = (...look) => {
    const element = iconButton(...look);
    if (element.ariaLabel === focused) {
      focused = undefined;
      queueMicrotask(() => element.focus({ preventScroll: true }));
    }
    return element;
  };
  return masonry(images, (image) => {
    const at = images.indexOf(image),
      name = api.nameOf(image),
      isCover = album.cover?.key === image.key && album.cover.bucket === image.bucket;
    /** @type {(from: number, to: number) => Promise<void>} */
    const move = (from, to) => change({ order: images.toSpliced(from, 1).toSpliced(to, 0, images[from]) });
    const open = Object.assign(
      opener(image, () => openLightbox(images, at, reload)),
      { draggable: true },
    );
    open.ondragstart = ({ dataTransfer }) => dataTransfer?.setData('text/x-place', String(at));
    open.ondragover = (event) => event.dataTransfer?.types.includes('text/x-place') && event.preventDefault();
    open.ondrop = ({ dataTransfer }) => attempt(() => move(Number(dataTransfer?.getData('text/x-place')), at));
    return [
      open,
      h(
        'div',
        { className: 'tools' },
        at > 0 && tool('left', `Move ${name} earlier`, () => move(at, at - 1)),
        at < images.length - 1 && tool('right', `Move ${name} later`, () => move(at, at + 1)),
        !isCover && tool('star', `Make ${name} the cover`, () => change({ cover: image })),
        tool('close', `Remove ${name} from the album`, () => change({ remove: [image] })),
      ),
      ...(isCover ? [h('span', { className: 'badge' }, 'Cover')] : []),
    ];
  });
}

/** @param {HTMLElement} main @param {string} id */
export function showAlbum(main, id) {
  const page = h('div'),
    reload = () => loadInto(page, async () => view(await api.album(id)));
  /** @param {object} fields */
  async function change(fields) {
    const album = await api.changeAlbum(id, fields),
      scrolled = scrollY;
    // Holding the height keeps the place while the grid fills again.
    page.style.minHeight = `${page.offsetHeight}px`;
    fill(page, ...view(album));
    scrollTo(0, scrolled);
  }
  /** @param {api.Album} album @returns {import('./dom.js').Child[]} */
  function view(album) {
    const { share } = album,
      isPublic = album.visibility === 'public';
    const remove = () =>
      ask(
        `Delete ${album.title}?`,
        'Delete',
        async () => {
          await api.deleteAlbum(id);
          location.hash = 'albums';
        },
        h('p', {}, 'Its link stops working. The images themselves stay.'),
      );
    return [
      h(
        'div',
        { className: 'top' },
        h('h1', {}, h('a', { href: '#albums' }, 'Albums'), h('span', {}, album.title)),
        h(
          'div',
          { className: 'actions' },
          button('Edit', () => editDetails(album, change)),
          button('Delete', remove, { kind: 'danger' }),
          button(
            isPublic ? 'Make private' : 'Share',
            () => change({ visibility: isPublic ? 'private' : 'public' }),
            isPublic ? { icon: 'lock' } : { icon: 'link', kind: 'primary' },
          ),
        ),
      ),
      album.description ? h('p', { className: 'muted lead' }, album.description) : null,
      isPublic &&
        share &&
        h(
          'div',
          { className: 'panel' },
          copyField(`Shared page, ${count(share.views, 'view')}`, share.url),
          button(
            'Revoke',
            async () => {
              await api.revoke(share);
              await reload();
            },
            { kind: 'danger' },
          ),
        ),
      album.images.length
        ? albumGrid(album, change, reload)
        : notice('image', 'This album is empty', h('p', {}, 'Select images in a bucket, and add them to it.')),
    ];
  }
  fill(main, page);
  reload();
}
