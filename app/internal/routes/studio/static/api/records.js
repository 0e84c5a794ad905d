// Titles, saved edits, albums and shares.

import { json } from './http.js';
import { pathOf } from './names.js';

/** @import { Ref } from './names.js' */
/**
 * @typedef {object} Share
 * @property {string} slug
 * @property {string} url
 * @property {number} views
 * @property {string} maker
 * @property {string} created_at
 * @property {Ref} [image]
 * @property {string} [album]
 */
/** @typedef {{ crop: string, transform?: string, shape?: string }} Edit */
/** @typedef {Ref & Edit & { title: string, alt: string, shares: Share[] }} Caption */
/** @typedef {{ id: string, title: string, visibility: string, cover: Ref | null }} AlbumBase */
/** @typedef {AlbumBase & { description: string, images: Ref[], share: Share | null }} Album */

/** @type {(image: Ref) => Promise<Caption>} */
export const caption = (image) => json('GET', `api/images/${pathOf(image)}`);
/** @type {(image: Ref, change: Partial<Caption>) => Promise<Caption>} */
export const changeCaption = (image, change) => json('PATCH', `api/images/${pathOf(image)}`, change);

/** @type {(image: Ref) => Promise<Share>} */
export const share = ({ bucket, key }) => json('POST', 'api/shares', { bucket, key });
/** @type {(after: string) => Promise<{ shares: Share[], next: string | null }>} */
export const shares = (after) => json('GET', after ? `api/shares?after=${after}` : 'api/shares');
/** @type {(share: Share) => Promise<unknown>} */
export const revoke = ({ slug }) => json('DELETE', `api/shares/${slug}`);

/** @type {() => Promise<{ albums: (AlbumBase & { image_count: number })[] }>} */
export const albums = () => json('GET', 'api/albums');
/** @type {(id: string) => Promise<Album>} */
export const album = (id) => json('GET', `api/albums/${encodeURIComponent(id)}`);
/** @type {(fields: object) => Promise<Album>} */
export const createAlbum = (fields) => json('POST', 'api/albums', fields);
/** @type {(id: string, change: object) => Promise<Album>} */
export const changeAlbum = (id, change) => json('PATCH', `api/albums/${id}`, change);
/** @type {(id: string) => Promise<unknown>} */
export const deleteAlbum = (id) => json('DELETE', `api/albums/${id}`);
