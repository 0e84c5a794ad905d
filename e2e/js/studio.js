import { buttonOf } from './browser.js';
import { api, quadrants } from './helpers.js';

export const original = quadrants(900, 600);
export const PHONE = { viewport: { width: 390, height: 760 }, hasTouch: true, isMobile: true };

export const namesOf = (page) => page.locator('.tile .open').allTextContents();
export const heading = (page, name) => page.getByRole('heading', { name }).waitFor();
/** Presses a button of the question that is on top. */
export const confirm = (page, name) => buttonOf(page.locator('dialog.small').last(), name).click();

export async function bucketWith(name, ...keys) {
  await api('POST', '/storage/v1/bucket', { name });
  for (const key of keys) {
    const path = encodeURI(key).replace(/[#?]/g, encodeURIComponent);
    await api('POST', `/storage/v1/object/${name}/${path}`, original);
  }
}

export async function keysIn(bucket) {
  const { objects } = await api('POST', `/storage/v1/object/list-v2/${bucket}`, {});
  return objects.map(({ name }) => name);
}
