// Renders, and their addresses.

import { base, json, Refusal, send } from './http.js';
import { pathOf } from './names.js';
import { claimsOf } from './session.js';

/** @import { Ref } from './names.js' */
/**
 * @typedef {object} Info
 * @property {number} width
 * @property {number} height
 * @property {string} format
 * @property {number} bytes
 * @property {number} frames
 * @property {string} color
 * @property {string} placeholder
 * @property {boolean} alpha
 * @property {{ width: number, height: number, queries: Record<number, string> } | null} cropped By the saved crop.
 */

const WEEK = 7 * 24 * 3600;

/** @type {(image: Ref) => Promise<Info>} */
export const info = (image) => json('GET', `api/previews/${pathOf(image)}`);

/**
 * The part of a signed URL after the server's address.
 * @param {Ref} image
 * @param {string} query
 */
async function signed(image, query) {
  const { signedURL } = await json('POST', `storage/v1/object/sign/${pathOf(image)}`, {
    expiresIn: WEEK,
    transform: Object.fromEntries(new URLSearchParams(query)),
  });
  return `img/${pathOf(image)}${signedURL.slice(signedURL.lastIndexOf('?'))}`;
}

/**
 * An image's bytes. An <img> could not send the token.
 * @param {Ref} image
 * @param {string} query
 * @param {AbortSignal} [signal]
 */
export async function picture(image, query, signal) {
  const init = { signal, headers: { accept: 'image/avif,image/webp,*/*' } };
  const response = await send(`img/${pathOf(image)}?${query}`, init).catch(async (error) => {
    if (error.code !== 'transform_not_allowed') throw error;
    return send(await signed(image, query), init);
  });
  return response.blob();
}

export const SCREEN_SIZED = 'width=1600&height=1600&resize=contain';

/**
 * A screen-sized copy. A bucket that bounds its transforms still allows presets.
 * @param {Ref} image
 */
export const largePicture = (image) => picture(image, SCREEN_SIZED).catch(() => picture(image, 'preset=large'));

/**
 * An address that works for others: plain if it can be, else signed for a week.
 * @param {Ref} image
 * @param {string} query
 */
export async function link(image, query) {
  const plain = `${base}img/${pathOf(image)}?${query}`;
  // Without AVIF, so that the question does not make the variant look popular.
  const probe = await fetch(plain, { method: 'HEAD', cache: 'no-store', headers: { accept: 'image/webp,*/*' } });
  // The rate limit comes after the rules of access, so those have let it pass.
  if (probe.ok || probe.status === 429) return plain;
  if (![401, 403].includes(probe.status)) throw new Refusal(probe.status, '');
  return base + (await signed(image, query));
}

/**
 * Says when the first signed URL in a text stops working. It is empty if there is none.
 * @param {string} text
 */
export function expiryNote(text) {
  const { exp } = claimsOf(/\?token=([\w.-]+)/.exec(text)?.[1] ?? '');
  if (!exp) return '';
  const end = new Date(1000 * exp).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
  return `Signed: it stops working on ${end}.`;
}

/** @type {(image: Ref, query: string) => Promise<Record<string, string>>} */
export const embed = (image, query) => json('GET', `embed/${pathOf(image)}?${query}`);
