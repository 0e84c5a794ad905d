// The address's fragment says what is on screen, so that Back, a reload and a bookmark work.

import { homeOf } from './rights.js';

export const place = (address = location.href) => new URLSearchParams(new URL(address).hash.slice(1));

/** @type {(bucket: string, folder?: string) => string} */
export function addressOf(bucket, folder = homeOf(bucket)) {
  const needsFolder = folder || homeOf(bucket);
  return `#${new URLSearchParams(needsFolder ? { bucket, folder } : { bucket })}`;
}

/**
 * The present address with other values. An empty one takes its name out.
 * @param {Record<string, string>} values
 */
export function addressWith(values, address = location.href) {
  const changed = place(address);
  for (const [name, value] of Object.entries(values)) {
    if (value) changed.set(name, value);
    else changed.delete(name);
  }
  return `#${changed}`;
}

/**
 * Changes the address, without a step in the history.
 * @param {Record<string, string>} values
 */
export const amend = (values) => history.replaceState(history.state, '', addressWith(values));

/** @type {(event: HashChangeEvent) => boolean} */
export const changesOnlyTheImage = ({ oldURL, newURL }) =>
  addressWith({ image: '' }, oldURL) === addressWith({ image: '' }, newURL);
