import './copy.js';
import './retry.js';
import './viewer.js';

// Counts one view, once the page has been on screen for two seconds on end.
const VIEW_AFTER_MS = 2000;

const slug = document.querySelector('main')?.dataset.share;
let timer = 0;

function watch() {
  clearTimeout(timer);
  if (document.hidden) return;
  timer = setTimeout(() => {
    document.removeEventListener('visibilitychange', watch);
    navigator.sendBeacon(`${slug}/view`);
  }, VIEW_AFTER_MS);
}

document.addEventListener('visibilitychange', watch);
watch();
