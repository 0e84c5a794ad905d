import * as api from './api.js';
import { h } from './dom.js';
import { icon, showBlob } from './ui.js';

/**
 * A small square image, fetched once it comes into view. A file that is no image keeps its icon.
 * @param {api.Ref} image
 */
export function thumbnail(image) {
  const element = h('span', { className: 'thumbnail' }, icon('file'));
  const load = async () => {
    const picture = h('img', { alt: '' });
    await showBlob(picture, await api.picture(image, 'preset=thumbnail'));
    element.replaceChildren(picture);
  };
  const watcher = new IntersectionObserver((entries) => {
    if (!entries.some(({ isIntersecting }) => isIntersecting)) return;
    watcher.disconnect();
    load().catch(() => {});
  });
  watcher.observe(element);
  return element;
}
