// Cropping files in the browser, so that what is cut off never leaves it.

import { RefractCropper } from '../cropper.js';
import { fill, h } from '../dom.js';
import { button, dialog } from '../ui.js';

const WRITABLE = ['image/jpeg', 'image/png', 'image/webp'];

/**
 * @param {RefractCropper} cropper
 * @param {File} file
 */
async function cropped(cropper, file) {
  const blob = await cropper.toBlob({ type: WRITABLE.includes(file.type) ? file.type : 'image/png', quality: 0.92 });
  const extension = blob.type === 'image/jpeg' ? 'jpg' : blob.type.slice('image/'.length);
  const name = blob.type === file.type ? file.name : `${file.name.replace(/\.[^.]+$/, '')}.${extension}`;
  return new File([blob], name, { type: blob.type });
}

/**
 * Steps through files, and hands over each as the user wants it.
 * @param {File[]} files
 * @param {(file: File) => void} onFile
 */
export function cropBeforeUpload(files, onFile, shape = 'free') {
  if (!files.length) return;
  const body = h('div', { className: 'precrop' });
  const element = dialog('Crop', 'full', body);

  /** @type {(index: number) => void} */
  function step(index) {
    const file = files[index];
    if (!file) return element.close();
    element.retitle(`Crop ${file.name}${files.length > 1 ? ` (${index + 1} of ${files.length})` : ''}`);
    const cropper = new RefractCropper();
    const fault = h('p', { className: 'fault', role: 'alert' });
    /** @param {File} result */
    const send = (result) => {
      onFile(result);
      step(index + 1);
    };
    // Without a crop, drawing it again would only lose quality.
    const sendCrop = async () => send(cropper.query ? await cropped(cropper, file) : file);
    const confirm = button('Upload the crop', sendCrop, { icon: 'upload', kind: 'primary' });
    confirm.hidden = true;
    cropper.addEventListener('settle', () => {
      confirm.hidden = false;
    });
    cropper.addEventListener('error', () => {
      fault.textContent = 'This browser cannot show the file. Upload it whole, and crop it afterwards.';
    });
    cropper.setAttribute('aspect', shape);
    cropper.file = file;
    const whole = button('Upload whole', () => send(file));
    const skip = files.length > 1 && button('Skip', () => step(index + 1));
    return fill(body, cropper, h('div', { className: 'actions end' }, fault, skip, whole, confirm));
  }
  step(0);
}
