import * as api from './api.js';
import { fill, h } from './dom.js';
import { followImage, openImage } from './lightbox.js';
import { listingOf } from './listing.js';
import { masonry, opener } from './masonry.js';
import { picker } from './picker.js';
import { revokeButton, shareField } from './sharing.js';
import {
  ask,
  attempt,
  button,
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

/** @param {(change: object) => Promise<void>} change */
function addImages(change) {
  const { element, chosen } = picker('list');
  const add = () => {
    if (!chosen.size) throw new Error('Tick the images to add.');
    return change({ add: [...chosen.values()] });
  };
  ask('Add images', 'Add', add, element).classList.add('wide');
}

/**
 * @param {api.Album} album
 * @param {(change: object) => Promise<void>} change
 */
function albumHeader(album, change) {
  const add = button('Add images', () => addImages(change), { icon: 'plus' });
  const edit = button('Edit', () => editDetails(album, change));
  const remove = button('Delete', () => confirmDelete(album.id, album.title), { kind: 'danger' });
  const toggle =
    album.visibility === 'public'
      ? button('Make private', () => change({ visibility: 'private' }), { icon: 'lock' })
      : button('Share', () => change({ visibility: 'public' }), { icon: 'link', kind: 'primary' });
  const heading = h('h1', {}, h('a', { href: '#albums' }, 'Albums'), h('span', {}, album.title));
  return h('div', { className: 'top' }, heading, h('div', { className: 'actions' }, add, edit, remove, toggle));
}

/**
 * @param {api.Album} album
 * @param {(change: object) => Promise<void>} change
 * @param {import('./listing.js').Listing} listing
 */
function albumGrid(album, change, listing) {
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
  return masonry(listing, (image) => {
    const at = images.indexOf(image);
    const name = api.nameOf(image);
    const isCover = album.cover?.key === image.key && album.cover.bucket === image.bucket;
    /** @type {(from: number, to: number) => Promise<void>} */
    const move = (from, to) => change({ order: images.toSpliced(from, 1).toSpliced(to, 0, images[from]) });
    const open = opener(image, () => openImage(image));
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
 * @param {AbortSignal} signal Ends when the view does.
 */
export function showAlbum(main, id, signal) {
  const page = h('div');
  let shown = new AbortController();
  signal.addEventListener('abort', () => shown.abort());
  const reload = () => loadInto(page, async () => view(await api.album(id)));
  /** @param {object} fields */
  const change = async (fields) => showInPlace(await api.changeAlbum(id, fields));
  const refresh = () => attempt(async () => showInPlace(await api.album(id)));
  /** @param {api.Album} album */
  function showInPlace(album) {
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
    if (signal.aborted) return [];
    const listing = listingOf(album.images);
    shown.abort();
    shown = new AbortController();
    listing.addEventListener('removed', refresh);
    followImage(listing, refresh, shown.signal);
    return [
      albumHeader(album, change),
      album.description ? h('p', { className: 'muted lead' }, album.description) : null,
      album.visibility === 'public' &&
        album.share &&
        h('div', { className: 'panel' }, shareField(album.share), revokeButton(album.share, reload)),
      album.images.length
        ? albumGrid(album, change, listing)
        : notice('image', 'This album is empty', h('p', {}, 'Add images here, or select some in a bucket.')),
    ];
  }
  fill(main, page);
  reload();
}
