/** @typedef {{at: number, values: Record<string, number>}} Point */

const [WIDTH, HEIGHT, LEFT, TOP, BOTTOM] = [300, 124, 46, 6, 106];
const COLOURS = 6;
/** The time axis grows from the shortest span to the longest, in seconds. */
const [SHORTEST, LONGEST] = [30, 600];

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

/** @param {number} value */
function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return value > 0 ? decade * ([1, 2, 4, 6, 8].find((step) => step * decade >= value) ?? 10) : 1;
}

/** One panel's lines and legend. */
export class Chart {
  element = document.createElement('section');
  /** @type {Point[]} */
  #points = [];
  /** Names keep their order, and so their colour. @type {Set<string>} */
  #names = new Set();
  #plot = shape('svg', { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, 'aria-hidden': 'true' });
  #legend = document.createElement('ul');

  /** @param {import('./panels.js').Panel} panel */
  constructor(panel) {
    this.panel = panel;
    this.element.append(
      Object.assign(document.createElement('h2'), { textContent: panel.title }),
      this.#plot,
      this.#legend,
    );
  }

  /** @param {Point} point */
  add(point) {
    this.#points = [...this.#points.filter((p) => point.at - p.at <= LONGEST), point];
    for (const name of Object.keys(point.values)) this.#names.add(name);
    const span = Math.max(SHORTEST, point.at - this.#points[0].at);
    const top =
      this.panel.top ??
      roundUp(Math.max(0, ...this.#points.flatMap((p) => Object.values(p.values).filter(Number.isFinite))));
    const x = (/** @type {number} */ at) => WIDTH - ((point.at - at) / span) * (WIDTH - LEFT);
    const y = (/** @type {number} */ value) => BOTTOM - (value / top) * (BOTTOM - TOP);

    this.#plot.replaceChildren(
      ...[0, top / 2, top].flatMap((level) => [
        shape('line', { x1: LEFT, x2: WIDTH, y1: y(level), y2: y(level) }),
        shape('text', { x: LEFT - 6, y: y(level) + 3, 'text-anchor': 'end' }, this.panel.unit(level)),
      ]),
      shape(
        'text',
        { x: LEFT, y: HEIGHT - 3 },
        span < 120 ? `${Math.round(span)} s ago` : `${Math.round(span / 60)} min ago`,
      ),
      shape('text', { x: WIDTH, y: HEIGHT - 3, 'text-anchor': 'end' }, 'now'),
    );
    this.#legend.replaceChildren();
    [...this.#names].forEach((name, index) => {
      const d = this.#points
        .map((p, i) => {
          const joined = Number.isFinite(this.#points[i - 1]?.values[name]);
          return Number.isFinite(p.values[name]) ? `${joined ? 'L' : 'M'}${x(p.at)} ${y(p.values[name])}h0` : '';
        })
        .join('');
      const [line, item, latest] = [shape('path', { d }), document.createElement('li'), point.values[name]];
      item.append(
        `${name} `,
        Object.assign(document.createElement('b'), {
          textContent: Number.isFinite(latest) ? this.panel.unit(latest) : '–',
        }),
      );
      for (const part of [line, item]) part.style.setProperty('--series', `var(--series-${index % COLOURS})`);
      this.#plot.append(line);
      this.#legend.append(item);
    });
  }
}
