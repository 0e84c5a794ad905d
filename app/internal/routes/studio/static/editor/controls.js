// A control for each URL parameter, in groups.

import { h } from '../dom.js';
import { me } from '../rights.js';
import { checkField, field, select } from '../ui.js';

/**
 * @typedef {object} Parameter
 * @property {string} label
 * @property {string} [hint] Makes it a text, and says what to type.
 * @property {Record<string, string>} [choices] Makes it a list. With neither, it is a switch.
 */

/** @type {(unset: string, names: string[]) => Record<string, string>} */
const among = (unset, names) => Object.fromEntries([['', unset], ...names.map((name) => [name, name])]);
const COMPASS = ['north', 'northeast', 'east', 'southeast', 'south', 'southwest', 'west', 'northwest'];
export const FORMATS = { jpeg: 'JPEG', webp: 'WebP', avif: 'AVIF', jxl: 'JPEG XL', png: 'PNG', gif: 'GIF' };

/**
 * The server lists its effects, so that a new one has a control without a change here.
 * @param {[string, string]} effect Its name, and a description of its values.
 * @returns {[string, Parameter]}
 */
function effectControl([name, accepts]) {
  const label = capitalised(name.replaceAll('_', ' '));
  return [
    name,
    accepts === 'true or false' ? { label } : { label, hint: capitalised(accepts.replace(/^an? |,.*/g, '')) },
  ];
}

/** @param {string} text */
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

/** @returns {Record<string, Record<string, Parameter>>} */
const groups = () => ({
  Size: {
    width: { label: 'Width', hint: 'Auto' },
    height: { label: 'Height', hint: 'Auto' },
    resize: { label: 'Fit', choices: among('cover', ['contain', 'outside', 'fill', 'pad', 'min']) },
    preset: { label: 'Preset', choices: among('None', me.presets) },
    aspect: { label: 'Aspect', hint: 'Such as 4:5' },
    dpr: { label: 'Pixel density', hint: '1, up to 4' },
    padding: { label: 'Padding', hint: 'Such as 10,20' },
    background: { label: 'Background', hint: 'Colour, blur or edge' },
    logscale: { label: 'Log scale', hint: 'Such as 1.01' },
    logscale_curve: { label: 'Log curve', choices: among('log', ['soft']) },
    enlarge: { label: 'Enlarge' },
  },
  Framing: {
    gravity: { label: 'Gravity', choices: among('center', ['smart', 'face', ...COMPASS]) },
    focus: { label: 'Focus point', hint: 'Click under Focus' },
    zoom: { label: 'Zoom', hint: '1, up to 10' },
    crop: { label: 'Cut', choices: { '': 'As framed', square: 'A square', full: 'Keep the corners' } },
    flip: { label: 'Flip', choices: { '': 'None', h: 'Left to right', v: 'Top to bottom', hv: 'Both' } },
    orient: { label: 'Orientation', choices: among('As the file says', [...'12345678']) },
    trim: { label: 'Trim borders', hint: 'A threshold, as 10' },
    trim_color: { label: 'Border colour', hint: 'The corner’s' },
    trim_equal: { label: 'Trim evenly', choices: { '': 'No', h: 'Across', v: 'Down', hv: 'Both' } },
    frame: { label: 'Frame or page', hint: 'From 0' },
  },
  Effects: {
    ...Object.fromEntries(Object.entries(me.effects).map(effectControl)),
    watermark: { label: 'Watermark', choices: among(me.watermarks.length ? 'None' : 'None is set up', me.watermarks) },
    watermark_opacity: { label: 'Its opacity', hint: 'Up to 1' },
  },
  Encoding: {
    format: { label: 'Format', choices: { '': 'Automatic', origin: 'As the original', ...FORMATS } },
    quality: { label: 'Quality', hint: '80, or auto' },
    max_bytes: { label: 'At most', hint: 'Such as 50kb' },
    aim_bytes: { label: 'Aim for', hint: 'Such as 50kb' },
    metadata: { label: 'Metadata', choices: among('The server’s default', ['none', 'copyright']) },
    progressive: { label: 'Progressive JPEG' },
    lossless: { label: 'Lossless' },
    palette: { label: '256-colour PNG' },
  },
});

/** @param {Parameter} parameter */
function controlOf({ hint, choices }) {
  if (choices) return select(choices);
  return h('input', hint ? { placeholder: hint, autocapitalize: 'none', spellcheck: false } : { type: 'checkbox' });
}

/** Fires "change" on itself, with the name of the group as its detail. */
export class Controls extends EventTarget {
  element = h('div', { className: 'groups' });
  /** @type {Map<string, { control: HTMLInputElement | HTMLSelectElement, group: string }>} */
  #all = new Map();
  #rest = h('input', { placeholder: 'Such as crop_unit=pct&formats=avif', autocapitalize: 'none' });

  constructor() {
    super();
    for (const [group, parameters] of Object.entries(groups())) {
      const fields = Object.entries(parameters).map(([name, parameter]) => {
        const control = controlOf(parameter);
        control.name = name;
        this.#all.set(name, { control, group });
        return control.type === 'checkbox' ? checkField(parameter.label, control) : field(parameter.label, control);
      });
      this.#addGroup(group, h('div', { className: 'pairs' }, ...fields));
    }
    this.#addGroup('More', field('Other parameters', this.#rest));
    // A size that is left over would override the preset's own.
    this.#all.get('preset')?.control.addEventListener('input', () => {
      this.#put('width', '');
      this.#put('height', '');
    });
  }

  /**
   * @param {string} name
   * @param {HTMLElement} content
   */
  #addGroup(name, content) {
    const group = h('details', { open: name === 'Size' }, h('summary', {}, name), content);
    group.oninput = () => this.#announce(name);
    this.element.append(group);
  }

  /** @param {string | undefined} group */
  #announce(group) {
    for (const details of this.element.children) {
      const isSet = (/** @type {Element} */ control) => valueOf(/** @type {HTMLInputElement} */ (control));
      details.classList.toggle('used', [...details.querySelectorAll('input, select')].some(isSet));
    }
    this.dispatchEvent(new CustomEvent('change', { detail: group }));
  }

  /**
   * Reports whether a control could take the value.
   * @param {string} name
   * @param {string} value
   */
  #put(name, value) {
    const control = this.#all.get(name)?.control;
    if (!control) return false;
    if (control instanceof HTMLInputElement && control.type === 'checkbox') control.checked = value === 'true';
    else control.value = value;
    if (control instanceof HTMLSelectElement && control.selectedIndex < 0) control.value = '';
    return valueOf(control) === value;
  }

  /**
   * @param {string} name
   * @param {string} value
   */
  set(name, value) {
    this.#put(name, value);
    this.#announce(this.#all.get(name)?.group);
  }

  /** @param {string} name */
  groupOf(name) {
    return this.#all.get(name)?.group;
  }

  get parameters() {
    const parameters = new URLSearchParams();
    for (const [name, { control }] of this.#all) {
      if (valueOf(control)) parameters.set(name, valueOf(control));
    }
    for (const [name, value] of new URLSearchParams(this.#rest.value.trim())) parameters.set(name, value);
    return parameters;
  }

  /** What no control can show goes among the other parameters, so nothing is lost. */
  set parameters(parameters) {
    for (const name of this.#all.keys()) this.#put(name, '');
    const rest = [...parameters].filter(([name, value]) => !this.#put(name, value));
    this.#rest.value = queryOf(rest);
    this.#announce(undefined);
  }
}

/** @param {HTMLInputElement | HTMLSelectElement} control */
function valueOf(control) {
  if (control instanceof HTMLInputElement && control.type === 'checkbox') return control.checked ? 'true' : '';
  return control.value.trim();
}

/**
 * Commas and colons stay as they are, for people to read.
 * @param {Iterable<[string, string]>} parameters
 */
export function queryOf(parameters) {
  return String(new URLSearchParams([...parameters])).replace(/%2C|%3A/g, decodeURIComponent);
}
