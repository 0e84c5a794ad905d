import * as api from './api.js';
import { h } from './dom.js';
import { Workbench } from './editor/workbench.js';
import { may, queryNear } from './rights.js';
import { button, dialog, loadInto, toast } from './ui.js';

/** @type {(image: api.Ref) => string} */
export const firstTransformOf = ({ bucket }) => queryNear(bucket, 800);

/**
 * Opens the playground on one image, at its saved edit.
 * @param {api.Ref} image
 * @param {() => void} onSaved
 */
export function openEditor(image, onSaved) {
  const body = h('div', { className: 'split' });
  const element = dialog(`Edit ${api.nameOf(image)}`, 'full', body);
  const maySave = may('write', image);
  /** @type {Workbench | undefined} */
  let workbench;
  element.addEventListener('close', () => workbench?.stop());
  element.addEventListener('dismiss', (event) => {
    if (!workbench || !maySave) return;
    event.preventDefault();
    workbench.beforeLeaving(() => element.close());
  });

  loadInto(body, async () => {
    const [info, caption] = await Promise.all([api.info(image), api.caption(image)]);
    const bench = new Workbench(image, info, caption.shape ?? 'free');
    const save = async () => {
      const { edit } = bench;
      await api.changeCaption(image, edit);
      bench.markSaved(edit);
      onSaved();
      toast('Saved. Links and snippets get all of it, and tiles and shared pages the crop. The original is unchanged.');
    };
    const forget = async () => {
      await api.changeCaption(image, { transform: '', shape: '' });
      element.close();
      onSaved();
    };
    const saved = caption.transform ?? caption.crop;
    if (maySave && saved) bench.actions.append(button('Remove saved edit', forget));
    if (maySave) bench.actions.append(button('Save', save, { kind: 'primary' }));
    await bench.load(saved || firstTransformOf(image));
    workbench = bench;
    return bench.elements;
  });
}
