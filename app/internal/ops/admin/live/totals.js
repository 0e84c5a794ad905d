import { bytes, percent } from './panels.js';

const REQUESTS = 'refract_requests_total';

/**
 * @param {string} figure
 * @param {string} label
 */
function total(figure, label) {
  const element = document.createElement('p');
  element.append(Object.assign(document.createElement('strong'), { textContent: figure }), ` ${label}`);
  return element;
}

/** @param {import('./metrics.js').Interval} i */
export function showTotals(i) {
  const requests = i.now(REQUESTS);
  const cacheable = i.now(REQUESTS, (l) => l.cache !== 'none');
  const hits = i.now(REQUESTS, (l) => ['memory', 'disk', 'shared'].includes(l.cache));
  const totals = [
    total(requests.toLocaleString('en'), `${requests === 1 ? 'request' : 'requests'} answered since the start`),
    total(cacheable ? percent(hits / cacheable) : '–', 'of pictures came straight from the cache'),
    total(bytes(i.now('refract_bytes_saved_total')), 'saved, compared with sending the originals'),
  ];
  document.getElementById('totals')?.replaceChildren(...totals);
}
