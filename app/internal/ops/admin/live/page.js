import { Chart } from './chart.js';
import { Interval, parse } from './metrics.js';
import { panels } from './panels.js';
import { showTotals } from './totals.js';

const POLL_MS = 1000;
const AVERAGED_SCRAPES = 10;

const charts = panels.map((panel) => new Chart(panel));
document.querySelector('main')?.append(...charts.map((chart) => chart.element));

/** @type {import('./metrics.js').Scrape[]} */
let scrapes = [];

/**
 * @param {string} id
 * @param {string} text
 * @param {string} [className]
 */
function show(id, text, className = '') {
  const element = document.getElementById(id);
  // Writing the same text again would have a screen reader repeat it.
  if (element && element.textContent !== text) Object.assign(element, { textContent: text, className });
}

/** @param {import('./metrics.js').Scrape} scrape */
const startOf = (scrape) => scrape.series.get('process_start_time_seconds')?.[0].value;

async function scrape() {
  const response = await fetch('metrics', { signal: AbortSignal.timeout(5000) });
  if (!response.ok) throw new Error(response.statusText);
  const latest = parse(await response.text(), performance.now() / 1000);
  // After a restart the counters begin again.
  const sameRun = scrapes.filter((s) => startOf(s) === startOf(latest));
  scrapes = [...sameRun.slice(-AVERAGED_SCRAPES), latest];
  const interval = new Interval(scrapes[0], latest);
  showTotals(interval);
  for (const chart of charts) chart.add({ at: latest.at, values: chart.panel.read(interval) });
  show('about', `${interval.labelsOf('refract_build_info')[0]?.version} on ${location.host}`);
}

for (;;) {
  await scrape().then(
    () => show('state', 'Live'),
    () => show('state', 'The server does not answer', 'lost'),
  );
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
}
