// Editing several images in turn. Each starts at a centred square, with the settings of the last.

import * as api from '../api.js';
import { h } from '../dom.js';
import { firstTransformOf, openEditor } from '../editor.js';
import { thumbnail } from '../thumbnail.js';
import { ask, button, copy, count, dialog, field, loadInto, reason } from '../ui.js';
import { queryOf } from './controls.js';
import { BEFORE_THE_CROP, beforeTheCrop, Frame } from './frame.js';
import { Workbench } from './workbench.js';

/** @import { Edit } from './workbench.js' */

const MOST = 500;
const OF_ONE_PICTURE = ['crop_fit', 'crop_view', 'focus'];
const NOT_PASSED_ON = ['focus', ...BEFORE_THE_CROP];

/**
 * An edit for an image of another size. A rectangle becomes its shape, cut from the middle or by the gravity.
 * @param {Workbench} bench
 * @returns {Edit}
 */
function forAnotherSize(bench) {
  const { parameters, crop, edit } = bench;
  OF_ONE_PICTURE.forEach((name) => parameters.delete(name));
  if (crop && parameters.get('crop')?.includes(',')) {
    const ratio = String(Number((crop.width / crop.height).toFixed(4)));
    parameters.delete('crop');
    if (!parameters.has('aspect')) parameters.set('aspect', edit.shape === 'free' ? ratio : edit.shape);
  }
  return { transform: queryOf(parameters), shape: 'free' };
}

/**
 * @param {string[]} urls
 * @param {string[]} faults
 */
function showOutcome(urls, faults) {
  const text = urls.join('\n');
  const content = h(
    'div',
    { className: 'stack' },
    ...faults.slice(0, 5).map((fault) => h('p', { className: 'fault' }, fault)),
    field('URLs', h('textarea', { value: text, readOnly: true, rows: 6 })),
    h('p', { className: 'muted' }, api.expiryNote(text)),
    button('Copy all', () => copy(text), { icon: 'copy', kind: 'primary' }),
  );
  dialog(`${count(urls.length, 'edit')} saved${faults.length ? `, ${faults.length} failed` : ''}`, 'small', content);
}

class Batch {
  #body = h('div', { className: 'split' });
  #strip = h('div', { className: 'strip', role: 'group', ariaLabel: 'Images' });
  #element = dialog('Edit', 'full', this.#strip, this.#body);
  /** @type {string[]} */
  #urls = [];
  /** @type {Workbench | undefined} */
  #bench;
  #settings;
  #images;
  #onSaved;

  /**
   * @param {api.Ref[]} images
   * @param {(image: api.Ref) => void} onSaved
   */
  constructor(images, onSaved) {
    this.#images = images;
    this.#settings = firstTransformOf(images[0]);
    this.#onSaved = onSaved;
    for (const [index, image] of images.entries()) {
      const onclick = () => this.#leave(() => this.step(index));
      this.#strip.append(h('button', { type: 'button', ariaLabel: api.nameOf(image), onclick }, thumbnail(image)));
    }
    this.#element.addEventListener('close', () => this.#bench?.stop());
    this.#element.addEventListener('dismiss', (event) => {
      event.preventDefault();
      this.#leave(() => this.#finish());
    });
  }

  /** @param {() => unknown} leave */
  #leave(leave) {
    if (this.#bench) this.#bench.beforeLeaving(leave);
    else leave();
  }

  /** @param {string[]} faults */
  #finish(faults = []) {
    const urls = this.#urls.filter(Boolean);
    this.#element.close();
    if (urls.length + faults.length) showOutcome(urls, faults);
  }

  /**
   * @param {number} index
   * @param {Edit} edit
   */
  async #save(index, edit) {
    const image = this.#images[index];
    await api.changeCaption(image, edit);
    this.#onSaved(image);
    this.#urls[index] = await api.link(image, edit.transform || 'format=auto');
    this.#strip.children[index].classList.add('saved');
  }

  /**
   * @param {Workbench} bench
   * @param {api.Info} size That of the picture on the bench.
   */
  #applyToAll(bench, size) {
    const images = this.#images;
    const progress = h('p', { className: 'muted', ariaLive: 'polite' });
    const apply = async (/** @type {AbortSignal} */ cancelled) => {
      const faults = [];
      for (const [index, image] of images.entries()) {
        if (cancelled.aborted) return;
        try {
          const { width, height } = await api.info(image);
          await this.#save(index, width === size.width && height === size.height ? bench.edit : forAnotherSize(bench));
        } catch (error) {
          faults.push(`${api.nameOf(image)}: ${reason(error)}`);
        }
        progress.textContent = `${index + 1} of ${images.length}`;
      }
      this.#finish(faults);
    };
    const text = 'This replaces their saved edits. Pictures of this size get this crop, and others its shape.';
    ask(`Apply to ${count(images.length, 'image')}?`, 'Apply', apply, h('p', {}, text), progress);
  }

  /**
   * An image that was saved in this batch shows that. Another keeps its own crop, flip and trim,
   * under the settings so far.
   * @param {number} index
   * @param {api.Caption} caption
   */
  #startOf(index, caption) {
    const saved = caption.transform ?? caption.crop;
    if (this.#urls[index]) return saved;
    const own = new URLSearchParams(saved);
    const crop = Frame.take(own);
    const basis = beforeTheCrop(own);
    return `${crop}&${queryOf(basis)}&${this.#settings}`;
  }

  /** @param {number} index */
  step(index) {
    const images = this.#images;
    if (this.#bench) {
      this.#settings = queryOf([...this.#bench.controls.parameters].filter(([name]) => !NOT_PASSED_ON.includes(name)));
      this.#bench.stop();
      this.#bench = undefined;
    }
    if (index === images.length) this.#finish();
    else this.#open(index);
  }

  /** @param {number} index */
  #open(index) {
    const images = this.#images;
    const image = images[index];
    const current = this.#strip.children[index];
    this.#element.retitle(`Edit ${api.nameOf(image)} (${index + 1} of ${images.length})`);
    for (const other of this.#strip.children) other.ariaCurrent = String(other === current);
    current.scrollIntoView({ block: 'nearest', inline: 'center' });
    loadInto(this.#body, async () => {
      const [info, caption] = await Promise.all([api.info(image), api.caption(image)]);
      const bench = new Workbench(image, info, caption.shape ?? '1:1');
      const saveAndGoOn = async () => {
        await this.#save(index, bench.edit);
        this.step(index + 1);
      };
      bench.actions.append(
        button('Apply to all', () => this.#applyToAll(bench, info)),
        button('Skip', () => this.step(index + 1)),
        button('Save and next', saveAndGoOn, { kind: 'primary' }),
      );
      await bench.load(this.#startOf(index, caption));
      if (current.ariaCurrent === 'true') this.#bench = bench;
      return bench.elements;
    });
  }
}

/**
 * @param {api.Ref[]} images
 * @param {(image: api.Ref) => void} onSaved
 */
export function openBatch(images, onSaved) {
  if (images.length > MOST) throw new Error(`Edit at most ${MOST} images at a time.`);
  if (images.length === 1) openEditor(images[0], () => onSaved(images[0]));
  else new Batch(images, onSaved).step(0);
}
