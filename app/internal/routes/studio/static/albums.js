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

/**
 * @param {api.Ref[]} images
 * @param {() => void} onAdded
 */
export async function addToAlbum(images, onAdded) {
  const { albums } = await api.albums();
  const titles = Object.fromEntries(albums.map(({ id, title }) => [id, title]));
  const choice = select({ '': 'A new album', ...titles });
  const title = h('input', { maxLength: 200 });
  const titleField = field('Title', title);
  choice.onchange = () => {
    titleField.hidden = Boolean(choice.value);
  };
  const add = async () => {
    const album = choice.value
      ? await api.changeAlbum(choice.value, { add: images })
      : await api.createAlbum({ title: title.value, add: images });
    onAdded();
    setTimeout(() => toast(`Added to ${album.title}`));
  };
  ask(`Add ${count(images.length, 'image')} to an album`, 'Add', add, field('Album', choice), titleField);
}

/** @param {api.AlbumBase & { image_count: number }} album */
function card({ id, title, cover, visibility, image_count: images }) {
  const face = h('div', { className: 'cover' }, icon('album'));
  const picture = h('img', { alt: '' });
  if (cover) {
    api
      .picture(cover, 'preset=medium')
      .then((blob) => showBlob(picture, blob))
      .then(
        () => fill(face, picture),
        () => {},
      );
  }
  return h(
    'a',
    { className: 'card', href: `#album=${id}` },
    face,
    h('strong', {}, title),
    h('span', { className: 'muted' }, `${count(images, 'image')} · ${visibility}`),
  );
}

function newAlbum() {
  const title = h('input', { required: true, maxLength: 200 });
  const create = async () => {
    const album = await api.createAlbum({ title: title.value });
    location.hash = `album=${album.id}`;
  };
  ask('New album', 'Create', create, field('Title', title));
}

/** @param {HTMLElement} main */
export function showAlbums(main) {
  const content = h('div');
  const create = button('New album', newAlbum, { icon: 'plus', kind: 'primary' });
  fill(main, h('div', { className: 'top' }, h('h1', {}, 'Albums'), create), content);
  loadInto(content, async () => {
    const { albums } = await api.albums();
    if (albums.length) return [h('div', { className: 'cards' }, ...albums.map(card))];
    return [notice('album', 'No albums yet', h('p', {}, 'Select images in a bucket, and add them to one.'))];
  });
}

/**
 * @param {api.Album} album
 * @param {(change: object) => Promise<void>} change
 */
function editDetails(album, change) {
  const title = h('input', { value: album.title, required: true, maxLength: 200 });
  const description = h('textarea', { value: album.description, rows: 3, maxLength: 2000 });
  const save = () => change({ title: title.value, description: description.value });
  ask('Edit album', 'Save', save, field('Title', title), field('Description', description));
}

/**
 * @param {string} id
 * @param {string} title
 */
function confirmDelete(id, title) {
  const remove = async () => {
    await api.deleteAlbum(id);
    location.hash = 'albums';
  };
  ask(`Delete ${title}?`, 'Delete', remove, h('p', {}, 'Its link stops working. The images themselves stay.'));
}

/**
 * @param {api.Album} album
 * @param {(change: object) => Promise<void>} change
 */
function albumHeader(album, change) {
  const edit = button('Edit', () => editDetails(album, change));
  const remove = button('Delete', () => confirmDelete(album.id, album.title), { kind: 'danger' });
  const toggle =
    album.visibility === 'public'
      ? button('Make private', () => change({ visibility: 'private' }), { icon: 'lock' })
      : button('Share', () => change({ visibility: 'public' }), { icon: 'link', kind: 'primary' });
  const heading = h('h1', {}, h('a', { href: '#albums' }, 'Albums'), h('span', {}, album.title));
  return h('div', { className: 'top' }, heading, h('div', { className: 'actions' }, edit, remove, toggle));
}

/**
 * @param {api.Share} share
 * @param {() => Promise<void>} reload
 */
function sharePanel(share, reload) {
  const revoke = async () => {
    await api.revoke(share);
    await reload();
  };
  const link = copyField(`Shared page, ${count(share.views, 'view')}`, share.url);
  return h('div', { className: 'panel' }, link, button('Revoke', revoke, { kind: 'danger' }));
}

/**
 * @param {api.Album} album
 * @param {(change: object) => Promise<void>} change
 * @param {() => void} reload
 */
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
    const at = images.indexOf(image);
    const name = api.nameOf(image);
    const isCover = album.cover?.key === image.key && album.cover.bucket === image.bucket;
    /** @type {(from: number, to: number) => Promise<void>} */
    const move = (from, to) => change({ order: images.toSpliced(from, 1).toSpliced(to, 0, images[from]) });
    const open = opener(image, () => openLightbox(images, at, reload));
    open.draggable = true;
    open.ondragstart = ({ dataTransfer }) => dataTransfer?.setData('text/x-place', String(at));
    open.ondragover = (event) => event.dataTransfer?.types.includes('text/x-place') && event.preventDefault();
    open.ondrop = ({ dataTransfer }) => attempt(() => move(Number(dataTransfer?.getData('text/x-place')), at));
    const tools = h(
      'div',
      { className: 'tools' },
      at > 0 && tool('left', `Move ${name} earlier`, () => move(at, at - 1)),
      at < images.length - 1 && tool('right', `Move ${name} later`, () => move(at, at + 1)),
      !isCover && tool('star', `Make ${name} the cover`, () => change({ cover: image })),
      tool('close', `Remove ${name} from the album`, () => change({ remove: [image] })),
    );
    return isCover ? [open, tools, h('span', { className: 'badge' }, 'Cover')] : [open, tools];
  });
}

/**
 * @param {HTMLElement} main
 * @param {string} id
 */
export function showAlbum(main, id) {
  const page = h('div');
  const reload = () => loadInto(page, async () => view(await api.album(id)));
  /** @param {object} fields */
  async function change(fields) {
    const album = await api.changeAlbum(id, fields);
    const scrolled = scrollY;
    // Holding the height keeps the place while the grid fills again.
    page.style.minHeight = `${page.offsetHeight}px`;
    fill(page, ...view(album));
    scrollTo(0, scrolled);
  }
  /**
   * @param {api.Album} album
   * @returns {import('./dom.js').Child[]}
   */
  function view(album) {
    return [
      albumHeader(album, change),
      album.description ? h('p', { className: 'muted lead' }, album.description) : null,
      album.visibility === 'public' && album.share && sharePanel(album.share, reload),
      album.images.length
        ? albumGrid(album, change, reload)
        : notice('image', 'This album is empty', h('p', {}, 'Select images in a bucket, and add them to it.')),
    ];
  }
  fill(main, page);
  reload();
}
