import { showAlbum, showAlbums } from './albums.js';
import { session } from './api/session.js';
import { newBucket } from './buckets.js';
import { fill, h } from './dom.js';
import { showLibrary } from './library.js';
import { addressOf, changesOnlyTheImage, place } from './place.js';
import { homeOf, isService, loadRights, mayShare, me } from './rights.js';
import { showLinks } from './sharing.js';
import { settleUser, signIn, signOut, takeLinkedToken, useLinkedToken } from './signin.js';
import { attempt, brand, button, icon, iconButton, loadInto, notice } from './ui.js';

const root = /** @type {HTMLElement} */ (document.getElementById('studio'));
const nav = h('nav', { ariaLabel: 'Library' });
const main = h('main');

let view = new AbortController();

/**
 * @param {string} href
 * @param {import('./icons.js').Icon} sign
 * @param {string} text
 * @param {boolean} isCurrent
 */
function destination(href, sign, text, isCurrent) {
  return h('a', { href, ariaCurrent: isCurrent ? 'page' : null }, icon(sign), h('span', {}, text));
}

/** @param {string} current "albums", "links", or a bucket's name after a slash. */
function showNavigation(current) {
  const buckets = me.buckets.map(({ id, public: isPublic }) => {
    const link = destination(addressOf(id), isPublic ? 'globe' : 'lock', id, current === `/${id}`);
    link.title = isPublic ? 'Public' : 'Private';
    return link;
  });
  const collections = [
    h('div', { className: 'heading' }, 'Collections'),
    destination('#albums', 'album', 'Albums', current === 'albums'),
    destination('#links', 'link', 'Links', current === 'links'),
  ];
  const user = h('span', { className: 'muted' }, session.name);
  fill(
    nav,
    brand(),
    h('div', { className: 'heading' }, 'Buckets', isService() && iconButton('plus', 'New bucket', newBucket)),
    ...buckets,
    ...(mayShare() ? collections : []),
    h('div', { className: 'account' }, user, iconButton('leave', 'Sign out', signOut)),
  );
  nav.querySelector('[aria-current]')?.scrollIntoView({ block: 'nearest', inline: 'nearest' });
}

function showWelcome() {
  const advice = isService()
    ? button('Create a bucket', newBucket, { kind: 'primary' })
    : h('p', {}, 'No bucket is open to you. Whoever runs this server can make one, and give it a policy.');
  fill(main, h('h1', {}, 'Welcome'), notice('bucket', 'No buckets yet', advice));
}

/** @param {URLSearchParams} asked */
function routeToBucket(asked) {
  const first = me.buckets.find(({ write }) => write.length) ?? me.buckets[0];
  const bucket = asked.get('bucket') ?? first?.id;
  showNavigation(`/${bucket}`);
  if (!bucket) return showWelcome();
  if (!asked.has('bucket')) history.replaceState(null, '', addressOf(bucket));
  const folder = asked.get('folder') ?? homeOf(bucket);
  // Without its slash, "old" would take in "older/" too.
  const prefix = !folder || folder.endsWith('/') ? folder : `${folder}/`;
  return showLibrary(main, bucket, prefix, view.signal);
}

function route() {
  const asked = place();
  const album = asked.get('album');
  view.abort();
  view = new AbortController();
  scrollTo(0, 0);
  if (album) {
    showNavigation('albums');
    showAlbum(main, album, view.signal);
  } else if (asked.has('albums')) {
    showNavigation('albums');
    showAlbums(main);
  } else if (asked.has('links')) {
    showNavigation('links');
    showLinks(main);
  } else {
    routeToBucket(asked);
  }
}

addEventListener('hashchange', (event) => {
  const linked = takeLinkedToken(new URL(event.oldURL).hash);
  if (linked) attempt(() => useLinkedToken(linked));
  else if (nav.isConnected && !changesOnlyTheImage(event)) route();
});
addEventListener('bucketschange', route);

loadInto(root, async () => {
  await signIn();
  await loadRights();
  settleUser();
  route();
  return [nav, main];
});
