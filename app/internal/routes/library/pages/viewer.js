import { Stage } from './stage.js';

const KEY_ZOOM = 1.5;
const KEY_MOVE_PX = 80;

const dialog = /** @type {HTMLDialogElement} */ (document.querySelector('.viewer'));
/** @param {string} selector */
const part = (selector) => /** @type {HTMLElement} */ (dialog.querySelector(selector));
const links = [...document.querySelectorAll('a')].filter((link) => link.dataset.full);
const isAlbum = document.querySelector('.album') !== null;
const stage = new Stage(part('.stage'), step);
let current = 0;

/** @param {number} direction */
function pageTowards(direction) {
  return document.querySelector(`a[rel=${direction < 0 ? 'prev' : 'next'}]`)?.getAttribute('href');
}

/** @param {number} index */
function show(index) {
  const link = links[index];
  const thumbnail = link?.querySelector('img');
  if (!thumbnail) return;
  current = index;
  if (!dialog.open) dialog.showModal();
  // The viewer is a step in the history, so that Back closes it.
  if (!history.state?.isViewer) history.pushState({ isViewer: true }, '');
  stage.show(thumbnail, link.dataset.full ?? '');
  part('p').textContent = link.dataset.title || thumbnail.alt;
  part('.details').setAttribute('href', link.href);
  part('.details').hidden = !isAlbum;
  part('[name=previous]').hidden = !links[index - 1] && !pageTowards(-1);
  part('[name=next]').hidden = !links[index + 1] && !pageTowards(1);
  if (!dialog.querySelector(':focus:not([hidden])')) part('[name=close]').focus();
  const following = links[index + 1]?.dataset.full;
  if (following) new Image().src = following;
}

/** @param {number} direction */
function step(direction) {
  const page = pageTowards(direction);
  if (links[current + direction]) show(current + direction);
  else if (page) location.replace(`${page}#${direction < 0 ? 'last' : 'first'}`);
}

/** @type {Record<string, () => void>} */
const keys = {
  ArrowLeft: () => (stage.scale > 1 ? stage.move(KEY_MOVE_PX, 0) : step(-1)),
  ArrowRight: () => (stage.scale > 1 ? stage.move(-KEY_MOVE_PX, 0) : step(1)),
  ArrowUp: () => stage.move(0, KEY_MOVE_PX),
  ArrowDown: () => stage.move(0, -KEY_MOVE_PX),
  '+': () => stage.zoom(KEY_ZOOM),
  '=': () => stage.zoom(KEY_ZOOM),
  '-': () => stage.zoom(1 / KEY_ZOOM),
  0: () => stage.zoom(0),
};

document.addEventListener('keydown', (event) => {
  if (!dialog.open || !keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  keys[event.key]();
});
for (const [index, link] of links.entries()) {
  link.addEventListener('click', (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    show(index);
  });
}
part('[name=previous]').addEventListener('click', () => step(-1));
part('[name=next]').addEventListener('click', () => step(1));
part('[name=zoom]').addEventListener('click', () => stage.toggleZoom());
part('[name=close]').addEventListener('click', () => dialog.close());
stage.addEventListener('zoom', () => {
  part('[name=zoom]').ariaPressed = String(stage.scale > 1);
});
dialog.addEventListener('close', () => {
  links[current].focus();
  if (!dialog.open && history.state?.isViewer) history.back();
});
addEventListener('popstate', ({ state }) => {
  if (state?.isViewer) show(current);
  else dialog.close();
});

// A step from the neighbouring page goes on here.
if (['#first', '#last'].includes(location.hash)) {
  const index = location.hash === '#first' ? 0 : links.length - 1;
  history.replaceState(null, '', location.pathname + location.search);
  show(index);
}
