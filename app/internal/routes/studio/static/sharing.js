// Links to shared pages: one's own, and the list of them all.

import * as api from './api.js';
import { fill, h } from './dom.js';
import { addressOf } from './place.js';
import { isService, mayShare } from './rights.js';
import { thumbnail } from './thumbnail.js';
import { ask, button, copy, copyField, count, icon, iconButton, loadInto, notice } from './ui.js';

/**
 * @param {api.Share} share
 * @param {() => unknown} onRevoked
 */
export function revokeButton(share, onRevoked) {
  const revoke = async () => {
    await api.revoke(share);
    await onRevoked();
  };
  const warning = 'It stops working for everyone who has it, for good. Sharing again makes a different link.';
  return button('Revoke', () => ask('Revoke this link?', 'Revoke', revoke, h('p', {}, warning)), { kind: 'danger' });
}

/** @param {api.Share} share */
export const shareField = (share) => copyField(`Shared page, ${count(share.views, 'view')}`, share.url);

/**
 * An image's links, or the button that makes one.
 * @param {api.Caption} caption
 */
export function imageSharing(caption) {
  const element = h('div', { className: 'stack tight' });
  const create = async () => show([await api.share(caption)]);
  /** @param {api.Share[]} shares */
  function show(shares) {
    const without = (/** @type {api.Share} */ share) => show(shares.filter((other) => other !== share));
    const rows = shares.flatMap((share) => [shareField(share), revokeButton(share, () => without(share))]);
    fill(element, ...rows, !shares.length && mayShare() && button('Share as a page', create, { icon: 'link' }));
  }
  show(caption.shares);
  return element;
}

/**
 * What a link shows, with the way to it in the studio.
 * @param {api.Share} share
 * @param {Map<string, api.AlbumBase>} albums
 */
function subjectOf({ image, album: id }, albums) {
  if (image) {
    const { bucket, key } = image;
    const href = `${addressOf(bucket, api.folderOf(image))}&image=${encodeURIComponent(`${bucket}/${key}`)}`;
    return { cover: image, name: h('a', { href }, api.nameOf(image)), kind: `In ${bucket}/${api.folderOf(image)}` };
  }
  if (!id) return { name: h('span', {}, 'An image that you can no longer see'), kind: 'Image' };
  const album = albums.get(id);
  const kind = album?.visibility === 'private' ? 'Album, private for now' : 'Album';
  return { cover: album?.cover, name: h('a', { href: `#album=${id}` }, album?.title ?? 'Another’s album'), kind };
}

/**
 * @param {api.Share} share
 * @param {Map<string, api.AlbumBase>} albums
 */
function linkRow(share, albums) {
  const { cover, name, kind } = subjectOf(share, albums);
  const made = new Date(share.created_at).toLocaleDateString(undefined, { dateStyle: 'medium' });
  const facts = [kind, count(share.views, 'view'), made, isService() && share.maker && `by ${share.maker}`];
  const visit = h('a', { href: share.url, target: '_blank', rel: 'noreferrer', className: 'muted' }, share.url);
  /** @type {HTMLElement} */
  const row = h(
    'li',
    {},
    cover ? thumbnail(cover) : h('span', { className: 'thumbnail' }, icon('link')),
    h('div', {}, name, h('p', { className: 'muted' }, facts.filter(Boolean).join(' · ')), visit),
    iconButton('copy', `Copy the link to ${name.textContent}`, () => copy(share.url)),
    revokeButton(share, () => row.remove()),
  );
  return row;
}

/** @param {HTMLElement} main */
export function showLinks(main) {
  const content = h('div');
  const lead = 'These shared pages work until you revoke them. A signed image link is not listed: it ends by itself.';
  fill(main, h('div', { className: 'top' }, h('h1', {}, 'Links')), h('p', { className: 'muted lead' }, lead), content);
  loadInto(content, async () => {
    const { albums } = await api.albums();
    const albumsByID = new Map(albums.map((album) => [album.id, album]));
    const rows = h('ul', { className: 'links' });
    let after = '';
    const loadMore = async () => {
      let found;
      // A page looks at everyone's links, so it may hold none of the user's.
      do {
        found = await api.shares(after);
        after = found.next ?? '';
      } while (after && !found.shares.length);
      const newestFirst = found.shares.toSorted((a, b) => Date.parse(b.created_at) - Date.parse(a.created_at));
      rows.append(...newestFirst.map((share) => linkRow(share, albumsByID)));
      more.hidden = !after;
    };
    const more = button('Show more', loadMore);
    await loadMore();
    if (rows.childElementCount) return [rows, more];
    return [notice('link', 'No links yet', h('p', {}, 'Share an image or an album as a page, and it appears here.'))];
  });
}
