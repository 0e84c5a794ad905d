/** @typedef {Record<string, string>} Labels */
/** @typedef {{at: number, series: Map<string, {labels: Labels, value: number}[]>}} Scrape */

/**
 * Reads Prometheus's text format.
 * @param {string} text
 * @param {number} at seconds
 * @returns {Scrape}
 */
export function parse(text, at) {
  /** @type {Scrape['series']} */
  const series = new Map();
  for (const [, name, pairs = '', value] of text.matchAll(/^(\w+)(?:\{(.*)\})? (\S+)$/gm)) {
    const matches = [...pairs.matchAll(/(\w+)="((?:\\.|[^"])*)"/g)];
    const labels = Object.fromEntries(matches.map(([, label, content]) => [label, content]));
    series.set(name, [...(series.get(name) ?? []), { labels, value: Number(value) }]);
  }
  return { at, series };
}

/**
 * @param {Scrape} scrape
 * @param {string} name
 * @param {(labels: Labels) => boolean} where
 */
function sum(scrape, name, where) {
  const samples = scrape.series.get(name) ?? [];
  return samples.filter((s) => where(s.labels)).reduce((total, s) => total + s.value, 0);
}

/** What happened between two scrapes. NaN stands for "nothing to tell". */
export class Interval {
  /**
   * @param {Scrape} first
   * @param {Scrape} last
   */
  constructor(first, last) {
    this.first = first;
    this.last = last;
  }

  /**
   * @param {string} name
   * @param {(labels: Labels) => boolean} [where]
   */
  now(name, where = () => true) {
    return sum(this.last, name, where);
  }

  /**
   * @param {string} name
   * @param {(labels: Labels) => boolean} [where]
   */
  rate(name, where = () => true) {
    const increase = sum(this.last, name, where) - sum(this.first, name, where);
    return increase / (this.last.at - this.first.at);
  }

  /**
   * Interpolates within a histogram's bucket, as Prometheus does.
   * @param {number} share
   * @param {string} name
   * @param {(labels: Labels) => boolean} [where]
   */
  quantile(share, name, where = () => true) {
    const wanted = share * this.rate(`${name}_count`, where);
    const bounds = new Set(this.labelsOf(`${name}_bucket`).map((labels) => labels.le));
    let lower = 0;
    let below = 0;
    for (const bound of bounds) {
      const within = this.rate(`${name}_bucket`, (labels) => labels.le === bound && where(labels));
      if (within >= wanted && wanted > 0) {
        if (bound === '+Inf') return lower;
        return lower + ((Number(bound) - lower) * (wanted - below)) / (within - below);
      }
      lower = Number(bound);
      below = within;
    }
    return NaN;
  }

  /**
   * @param {string} name
   * @returns {Labels[]}
   */
  labelsOf(name) {
    return (this.last.series.get(name) ?? []).map((s) => s.labels);
  }
}
