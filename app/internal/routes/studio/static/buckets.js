// Making a bucket, and its settings. Both are for service_role.

import * as api from './api.js';
import { h } from './dom.js';
import { addressOf } from './place.js';
import { bucketOf, loadRights, me } from './rights.js';
import { ask, button, byteSize, checkField, field } from './ui.js';

const PUBLIC = 'Anyone with an image’s address can see it';
const MEGABYTE = 1e6;

/** @param {string} address */
async function showChange(address) {
  await loadRights();
  if (address !== location.hash) history.pushState(null, '', address || location.pathname);
  dispatchEvent(new Event('bucketschange'));
}

export function newBucket() {
  const name = h('input', { required: true, autocapitalize: 'none' });
  const isPublic = h('input', { type: 'checkbox' });
  const create = async () => {
    await api.createBucket(name.value.trim(), isPublic.checked);
    await showChange(addressOf(name.value.trim()));
  };
  ask('New bucket', 'Create', create, field('Name', name), checkField(PUBLIC, isPublic));
}

/** @param {string} bucket */
export async function editBucket(bucket) {
  const before = await api.bucketSettings(bucket);
  const isPublicByPolicy = !before.public && Boolean(bucketOf(bucket)?.public);
  const isPublic = h('input', { type: 'checkbox', checked: before.public || isPublicByPolicy });
  isPublic.disabled = isPublicByPolicy;
  const size = h('input', { type: 'number', min: '0.001', step: 'any' });
  size.placeholder = `The server’s limit, ${byteSize(me.max_upload_bytes)}`;
  size.value = before.file_size_limit ? String(before.file_size_limit / MEGABYTE) : '';
  const types = h('input', { placeholder: 'Any, or image/*', value: before.allowed_mime_types?.join(', ') ?? '' });
  const save = async () => {
    const limit = size.value ? Math.round(size.valueAsNumber * MEGABYTE) : null;
    if (limit && limit > me.max_upload_bytes) {
      throw new Error(`The server takes at most ${byteSize(me.max_upload_bytes)} (max-upload-bytes).`);
    }
    await api.changeBucket(bucket, {
      public: isPublicByPolicy || isPublic.checked === before.public ? undefined : isPublic.checked,
      file_size_limit: limit,
      allowed_mime_types: types.value.split(/[\s,]+/).filter(Boolean),
    });
    await showChange(location.hash);
  };
  const remove = async () => {
    await api.deleteBucket(bucket);
    form.close();
    await showChange('');
  };
  const confirmRemove = () => ask(`Delete ${bucket}?`, 'Delete', remove, h('p', {}, 'It must be empty.'));
  /** @type {HTMLDialogElement} */
  const form = ask(
    `Settings of ${bucket}`,
    'Save',
    save,
    checkField(PUBLIC, isPublic),
    isPublicByPolicy && h('p', { className: 'muted' }, 'Its policy in the server’s settings lets anyone read it.'),
    field('Largest file, in MB', size),
    field('Allowed types', types),
    button('Delete this bucket', confirmRemove, { icon: 'trash', kind: 'danger' }),
  );
}
