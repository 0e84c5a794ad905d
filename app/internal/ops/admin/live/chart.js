/** @typedef {{at: number, values: Record<string, number>}} Point */

const WIDTH = 300;
const HEIGHT = 124;
const LEFT = 46;
const TOP = 6;
const BOTTOM = 106;
const COLOURS = 6;
// The time axis grows from the shortest span to the longest, in seconds.
const SHORTEST = 30;
const LONGEST = 600;

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {string} [text]
 */
function shape(tag, attributes, text = '') {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.textContent = text;
  return element;
}

/**
 * @param {string} tag
 * @param {string} textContent
 */
const textElement = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });

/** @param {number} value */
function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  const multiple = [1, 2, 4, 6, 8].find((step) => step * decade >= value) ?? 10;
  return value > 0 ? decade * multiple : 1;
}

/** @param {number} seconds */
const ago = (seconds) => (seconds < 120 ? `${Math.round(seconds)} s ago` : `${Math.round(seconds / 60)} min ago`);

/** One panel's lines and legend. */
export class Chart {
  element = document.createElement('section');
  /** @type {Point[]} */
  #points = [];
  /**
   * Names keep their order, and so their colour.
   * @type {Set<string>}
   */
  #names = new Set();
  #plot = shape('svg', { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, 'aria-hidden': 'true' });
  #legend = document.createElement('ul');

  /** @param {import('./panels.js').Panel} panel */
  constructor(panel) {
    this.panel = panel;
    this.element.append(textElement('h2', panel.title), this.#plot, this.#legend);
  }

  /** @param {Point} point */
  add(point) {
    this.#points = [...this.#points.filter((p) => point.at - p.at <= LONGEST), point];
    for (const name of Object.keys(point.values)) this.#names.add(name);
    const span = Math.max(SHORTEST, point.at - this.#points[0].at);
    const values = this.#points.flatMap((p) => Object.values(p.values).filter(Number.isFinite));
    const top = this.panel.top ?? roundUp(Math.max(0, ...values));
    const x = (/** @type {number} */ at) => WIDTH - ((point.at - at) / span) * (WIDTH - LEFT);
    const y = (/** @type {number} */ value) => BOTTOM - (value / top) * (BOTTOM - TOP);

    const grid = [0, top / 2, top].flatMap((level) => [
      shape('line', { x1: LEFT, x2: WIDTH, y1: y(level), y2: y(level) }),
      shape('text', { x: LEFT - 6, y: y(level) + 3, 'text-anchor': 'end' }, this.panel.unit(level)),
    ]);
    this.#plot.replaceChildren(
      ...grid,
      shape('text', { x: LEFT, y: HEIGHT - 3 }, ago(span)),
      shape('text', { x: WIDTH, y: HEIGHT - 3, 'text-anchor': 'end' }, 'now'),
    );
    this.#legend.replaceChildren();
    for (const [index, name] of [...this.#names].entries()) {
      const line = shape('path', { d: this.#path(name, x, y) });
      const item = this.#legendItem(name, point.values[name]);
      for (const part of [line, item]) part.style.setProperty('--series', `var(--series-${index % COLOURS})`);
      this.#plot.append(line);
      this.#legend.append(item);
    }
  }

  /**
   * The path of one series, with a gap wherever it has no value.
   * @param {string} name
   * @param {(at: number) => number} x
   * @param {(value: number) => number} y
   */
  #path(name, x, y) {
    const steps = this.#points.map(({ at, values }, i) => {
      if (!Number.isFinite(values[name])) return '';
      const joined = Number.isFinite(this.#points[i - 1]?.values[name]);
      return `${joined ? 'L' : 'M'}${x(at)} ${y(values[name])}h0`;
    });
    return steps.join('');
  }

  /**
   * @param {string} name
   * @param {number} latest
   */
  #legendItem(name, latest) {
    const item = textElement('li', `${name} `);
    item.append(textElement('b', Number.isFinite(latest) ? this.panel.unit(latest) : '–'));
    return item;
  }
}
