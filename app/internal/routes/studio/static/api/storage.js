// Buckets, folders and files.

import { json } from './http.js';
import { nameOf } from './names.js';

/** @import { Ref } from './names.js' */
/** @typedef {{ public: boolean, file_size_limit: number | null, allowed_mime_types: string[] | null }} Settings */
/** @typedef {{ folders: string[], images: Ref[], cursor?: string }} Page */

export const PLACEHOLDER = '.emptyFolderPlaceholder';
/** The most that the server lists, or deletes, at once. */
export const BATCH = 1000;
export const ORDERS = {
  name: { column: 'name', order: 'asc' },
  newest: { column: 'updated_at', order: 'desc' },
  size: { column: 'size', order: 'desc' },
};

/** @type {(bucket: string) => string} */
const bucketPath = (bucket) => `storage/v1/bucket/${encodeURIComponent(bucket)}`;
/** @type {(name: string, isPublic: boolean) => Promise<unknown>} */
export const createBucket = (name, isPublic) => json('POST', 'storage/v1/bucket', { name, public: isPublic });
/** @type {(bucket: string) => Promise<Settings>} */
export const bucketSettings = (bucket) => json('GET', bucketPath(bucket));
/** @type {(bucket: string, change: Partial<Settings>) => Promise<unknown>} */
export const changeBucket = (bucket, change) => json('PUT', bucketPath(bucket), change);
/** @type {(bucket: string) => Promise<unknown>} */
export const deleteBucket = (bucket) => json('DELETE', bucketPath(bucket));

/** @type {(images: Ref[]) => Ref[]} */
const withoutPlaceholders = (images) => images.filter((image) => nameOf(image) !== PLACEHOLDER);

/** @type {(bucket: string, request: object) => Promise<Page>} */
async function listed(bucket, request) {
  /** @type {{ folders: { name: string }[], objects: { name: string }[], nextCursor?: string }} */
  const page = await json('POST', `storage/v1/object/list-v2/${encodeURIComponent(bucket)}`, request);
  return {
    folders: page.folders.map(({ name }) => name),
    images: page.objects.map(({ name }) => ({ bucket, key: name })),
    cursor: page.nextCursor,
  };
}

/**
 * One page of a folder's subfolders and files.
 * @param {string} bucket
 * @param {string} prefix
 * @param {{ limit: number, order?: keyof typeof ORDERS, cursor?: string }} how
 * @returns {Promise<Page>}
 */
export async function list(bucket, prefix, { limit, order = 'name', cursor }) {
  const page = await listed(bucket, { prefix, with_delimiter: true, limit, sortBy: ORDERS[order], cursor });
  return { ...page, images: withoutPlaceholders(page.images) };
}

/**
 * All that is in a folder and below it, a page at a time.
 * @param {string} bucket
 * @param {string} prefix
 */
export async function* everythingIn(bucket, prefix) {
  let cursor;
  do {
    const page = await listed(bucket, { prefix, limit: BATCH, cursor });
    yield page;
    cursor = page.cursor;
  } while (cursor);
}

/**
 * @param {string} bucket
 * @param {string} text
 */
export async function search(bucket, text) {
  const path = `api/images/${encodeURIComponent(bucket)}?search=${encodeURIComponent(text)}`;
  /** @type {{ images: Ref[], truncated: boolean }} */
  const { images, truncated } = await json('GET', path);
  return { images: withoutPlaceholders(images.map(({ key }) => ({ bucket, key }))), truncated };
}

/** @param {Ref[]} images Of one bucket, and at most a batch. */
export async function remove(images) {
  const prefixes = images.map(({ key }) => key);
  const deleted = await json('DELETE', `storage/v1/object/${encodeURIComponent(images[0].bucket)}`, { prefixes });
  if (deleted.length < prefixes.length) throw new Error('Some of this is gone already, or is not yours to delete.');
}

/**
 * The title, crop, albums and links go along. It never overwrites.
 * @param {Ref} from
 * @param {Ref} to
 */
export async function move(from, to) {
  const request = { bucketId: from.bucket, sourceKey: from.key, destinationBucket: to.bucket, destinationKey: to.key };
  await json('POST', 'storage/v1/object/move', request).catch((error) => {
    throw /AlreadyExists$/.test(error.code) ? new Error(`There is a file named ${to.key} already.`) : error;
  });
}
