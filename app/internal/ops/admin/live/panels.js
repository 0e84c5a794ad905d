/** @typedef {import('./metrics.js').Interval} Interval */
/**
 * @typedef {object} Panel
 * @property {string} title
 * @property {(value: number) => string} unit
 * @property {number} [top]
 * @property {(i: Interval) => Record<string, number>} read
 */

const digits = new Intl.NumberFormat('en', { maximumSignificantDigits: 3, notation: 'compact' });

/** @param {number} n */
const plain = (n) => digits.format(n);
/** @param {number} share */
export const percent = (share) => `${plain(100 * share)}%`;
/** @param {number} s */
const seconds = (s) => (s >= 1 ? `${plain(s)} s` : `${plain(1000 * s)} ms`);
/** @param {number} n */
export function bytes(n) {
  const power = Math.min(4, Math.max(0, Math.floor(Math.log10(n) / 3)));
  return `${plain(n / 1000 ** power)} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

/**
 * @param {string[]} names
 * @param {(name: string) => number} read
 */
const each = (names, read) => Object.fromEntries(names.map((name) => [name, read(name)]));

const REQUESTS = 'refract_requests_total';

/** @type {(i: Interval, metric: string, names: string[]) => Record<string, number>} */
function percentiles(i, metric, names) {
  return each(names, (name) => i.quantile(Number(name.slice(1)) / 100, metric));
}

/** @param {Interval} i */
function hitRatios(i) {
  const all = i.rate(REQUESTS, (l) => l.cache !== 'none');
  return each(['memory', 'disk', 'shared', 'miss'], (tier) => i.rate(REQUESTS, (l) => l.cache === tier) / all);
}

/** @param {Interval} i */
function medianRenderTimes(i) {
  const metric = 'refract_render_duration_seconds';
  const medians = i.labelsOf(`${metric}_count`).map(({ format, path }) => {
    const median = i.quantile(0.5, metric, (l) => l.format === format && l.path === path);
    return [`${format}, ${path}`, median];
  });
  return Object.fromEntries(medians);
}

/** @param {Interval} i */
function cacheFill(i) {
  return each(['memory', 'disk'], (tier) => {
    const used = i.now('refract_cache_bytes', (l) => l.tier === tier);
    const capacity = i.now('refract_cache_capacity_bytes', (l) => l.tier === tier);
    return used / capacity;
  });
}

/** @type {Panel[]} */
export const panels = [
  {
    title: 'Requests a second',
    unit: plain,
    read: (i) => each(['2xx', '3xx', '4xx', '5xx'], (kind) => i.rate(REQUESTS, (l) => l.status[0] === kind[0])),
  },
  {
    title: 'Hit ratio by tier',
    unit: percent,
    top: 1,
    read: hitRatios,
  },
  {
    title: 'Latency',
    unit: seconds,
    read: (i) => percentiles(i, 'refract_request_duration_seconds', ['p50', 'p95', 'p99']),
  },
  {
    title: 'Median render time',
    unit: seconds,
    read: medianRenderTimes,
  },
  {
    title: 'Bytes a second',
    unit: bytes,
    read: (i) => ({
      sent: i.rate('refract_response_bytes_total'),
      saved: i.rate('refract_bytes_saved_total'),
      'saved by AVIF': i.rate('refract_upgrade_bytes_saved_total'),
      'from origin': i.rate('refract_origin_bytes_total'),
    }),
  },
  {
    title: 'Workers and queue',
    unit: plain,
    read: (i) => ({
      running: i.now('refract_workers'),
      busy: i.now('refract_workers_busy'),
      queued: i.now('refract_queue_length'),
    }),
  },
  {
    title: 'Renders a second',
    unit: plain,
    read: (i) => ({
      done: i.rate('refract_renders_total'),
      shed: i.rate('refract_shed_total'),
      'upgraded to AVIF': i.rate('refract_upgrades_total', (l) => l.result === 'smaller'),
    }),
  },
  {
    title: 'Origin reads a second',
    unit: plain,
    read: (i) =>
      each(['ok', 'not modified', 'not found', 'error'], (result) =>
        i.rate('refract_origin_requests_total', (l) => l.result === result.replace(' ', '_')),
      ),
  },
  {
    title: 'Origin latency',
    unit: seconds,
    read: (i) => percentiles(i, 'refract_origin_duration_seconds', ['p50', 'p99']),
  },
  {
    title: 'Cache fill',
    unit: percent,
    top: 1,
    read: cacheFill,
  },
  {
    title: 'Memory',
    unit: bytes,
    read: (i) => ({ server: i.now('process_resident_memory_bytes'), workers: i.now('refract_worker_memory_bytes') }),
  },
  {
    title: 'Worker restarts since the start',
    unit: plain,
    read: (i) =>
      each(['crash', 'timeout', 'memory'], (reason) =>
        i.now('refract_worker_restarts_total', (l) => l.reason === reason),
      ),
  },
];
