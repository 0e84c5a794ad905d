// What the user may do, so that nothing else is offered. The server still decides.

import { json } from './api/http.js';

/** @import { Ref } from './api/names.js' */
/** @typedef {'read' | 'list' | 'write' | 'delete'} Operation */
/** @typedef {{ transforms: string, widths: number[] | null }} Bounds */
/** @typedef {{ id: string, public: boolean } & Bounds & Record<Operation, string[]>} Bucket With prefixes. */

export const me = {
  role: '',
  sub: '',
  signed_in: false,
  /** @type {Bucket[]} */
  buckets: [],
  /** @type {string[]} */
  presets: [],
  /** @type {Record<string, string>} */
  effects: {},
  /** @type {string[]} */
  watermarks: [],
  max_upload_bytes: 0,
};

export async function loadRights() {
  Object.assign(me, await json('GET', 'api/me'));
}

export const isService = () => me.role === 'service_role';
export const mayShare = () => isService() || (me.signed_in && Boolean(me.sub));

/** @type {(id: string) => Bucket | undefined} */
export const bucketOf = (id) => me.buckets.find((bucket) => bucket.id === id);

/** @type {(operation: Operation, place: Ref) => boolean} */
export const may = (operation, { bucket, key }) =>
  (bucketOf(bucket)?.[operation] ?? []).some((prefix) => key.startsWith(prefix));

/** @type {(place: Ref) => boolean} */
export const mayMove = (place) => may('read', place) && may('delete', place);

/**
 * The folder in which the user starts: where they may upload, or else look.
 * @param {string} id
 */
export function homeOf(id) {
  const { write = [], list = [] } = bucketOf(id) ?? {};
  const prefixes = write.length ? write : list;
  return prefixes[0] ?? '';
}

/**
 * The folders at a bucket's top that are the user's, which are shown even while they are empty.
 * @param {string} id
 */
export function ownFoldersOf(id) {
  const { write = [], list = [] } = bucketOf(id) ?? {};
  return [...write, ...list].filter(Boolean);
}

/**
 * The transform that comes nearest to a width, among those that a bucket allows everyone.
 * @param {string} id
 * @param {number} width
 */
export function queryNear(id, width) {
  const { transforms, widths } = bucketOf(id) ?? {};
  if (transforms === 'presets') return 'preset=large';
  return `width=${widths ? (widths.findLast((allowed) => allowed <= width) ?? widths[0]) : width}`;
}
