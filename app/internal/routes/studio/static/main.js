import { showAlbum, showAlbums } from './albums.js';
import * as api from './api.js';
import { fill, h } from './dom.js';
import { addressOf, showLibrary } from './library.js';
import { ask, button, field, icon, iconButton, loadInto, notice, reason } from './ui.js';

const root = /** @type {HTMLElement} */ (document.getElementById('studio'));
const nav = h('nav', { ariaLabel: 'Library' });
const main = h('main');

/** @type {api.Bucket[]} */
let buckets = [];
let view = new AbortController();

function brand() {
  const logo = h('img', { src: 'logo.svg', alt: '', width: 38, height: 30 });
  return h('div', { className: 'brand' }, logo, 'Refract');
}

/** @param {string} [refusal] */
function signIn(refusal) {
  const token = h('input', { type: 'password', required: true, autocomplete: 'off' });
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    api.session.token = token.value;
    start();
  };
  const command = h('code', {}, 'refract token --role service_role');
  const form = h(
    'form',
    { className: 'stack panel', onsubmit },
    brand(),
    h('h1', {}, 'Sign in to the studio'),
    h('p', { className: 'muted' }, 'Paste a token from your application, or make one with ', command, '.'),
    field('Token', token),
    refusal ? h('p', { className: 'fault', role: 'alert' }, refusal) : null,
    h('button', { className: 'primary' }, 'Sign in'),
  );
  return h('main', { className: 'gate' }, form);
}

/** A fresh page holds nothing of the last user's, such as their uploads. */
function signOut() {
  api.session.token = '';
  history.replaceState(null, '', location.pathname);
  location.reload();
}

function newBucket() {
  const name = h('input', { required: true, autocapitalize: 'none' });
  const isPublic = h('input', { type: 'checkbox' });
  const create = async () => {
    await api.createBucket(name.value.trim(), isPublic.checked);
    buckets = await api.buckets();
    location.hash = addressOf(name.value.trim());
  };
  const publicField = h('label', { className: 'check' }, isPublic, 'Anyone with an image’s address can see it');
  ask('New bucket', 'Create', create, field('Name', name), publicField);
}

const isService = () => api.session.claims.role === 'service_role';

/**
 * @param {api.Bucket} bucket
 * @param {boolean} isCurrent
 */
function bucketLink({ id, public: isPublic }, isCurrent) {
  return h(
    'a',
    { href: addressOf(id), ariaCurrent: isCurrent ? 'page' : null, title: isPublic ? 'Public' : 'Private' },
    icon(isPublic ? 'bucket' : 'lock'),
    h('span', {}, id),
  );
}

/**
 * @param {string | undefined} currentBucket
 * @param {boolean} inAlbums
 */
function showNavigation(currentBucket, inAlbums) {
  const { role, sub } = api.session.claims;
  const user = h('span', { className: 'muted' }, sub ?? role);
  fill(
    nav,
    brand(),
    h('div', { className: 'heading' }, 'Buckets', isService() && iconButton('plus', 'New bucket', newBucket)),
    ...buckets.map((bucket) => bucketLink(bucket, bucket.id === currentBucket)),
    h('div', { className: 'heading' }, 'Collections'),
    h('a', { href: '#albums', ariaCurrent: inAlbums ? 'page' : null }, icon('album'), h('span', {}, 'Albums')),
    h('div', { className: 'account' }, user, iconButton('leave', 'Sign out', signOut)),
  );
  nav.querySelector('[aria-current]')?.scrollIntoView({ block: 'nearest', inline: 'nearest' });
}

function showWelcome() {
  const advice = isService()
    ? button('Create a bucket', newBucket, { kind: 'primary' })
    : h('p', {}, 'No bucket’s policy lets you list it.');
  fill(main, h('h1', {}, 'Welcome'), notice('bucket', 'No buckets yet', advice));
}

function route() {
  const place = new URLSearchParams(location.hash.slice(1));
  const album = place.get('album');
  const inAlbums = place.has('albums') || album !== null;
  const bucket = inAlbums ? undefined : (place.get('bucket') ?? buckets[0]?.id);
  view.abort();
  view = new AbortController();
  showNavigation(bucket, inAlbums);
  scrollTo(0, 0);
  if (album) showAlbum(main, album);
  else if (inAlbums) showAlbums(main);
  else if (bucket) showLibrary(main, bucket, place.get('folder') ?? '', view.signal);
  else showWelcome();
}

function start() {
  // A fragment never reaches a server or its log, and is taken out of the history at once.
  const linked = new URLSearchParams(location.hash.slice(1)).get('token');
  if (linked) {
    api.session.token = linked;
    history.replaceState(null, '', location.pathname);
  }
  view.abort();
  if (!api.session.token) return fill(root, signIn());
  return loadInto(root, async () => {
    try {
      buckets = await api.buckets();
    } catch (error) {
      const isBadToken = error instanceof api.Refusal && ['AccessDenied', 'InvalidJWT'].includes(error.code);
      if (!isBadToken) throw error;
      api.session.token = '';
      return [signIn(`That did not work: ${reason(error)}.`)];
    }
    route();
    return [nav, main];
  });
}

addEventListener('hashchange', () => {
  if (location.hash.startsWith('#token=') || !nav.isConnected) start();
  else route();
});
start();
