// Sending a file: in one request, or by the tus protocol if it is large.

import { base, patiently, pause, Refusal, withToken } from './http.js';
import { pathOf } from './names.js';
import { session } from './session.js';

/** @import { Ref } from './names.js' */
/** @typedef {{ replace?: boolean, onProgress?: (bytes: number) => void, signal?: AbortSignal }} How */

const PIECE = 6 << 20;
const RESUMABLE = 'storage/v1/upload/resumable';
const TUS = { 'tus-resumable': '1.0.0' };
const RETRY_AFTER_SECONDS = [1, 2, 4, 8, 15];

/**
 * fetch cannot report an upload's progress.
 * @param {string} method
 * @param {string} path
 * @param {How & { headers: Record<string, string>, body?: Blob }} how
 * @returns {Promise<XMLHttpRequest>}
 */
function exchange(method, path, { headers, body, onProgress, signal }) {
  /** @type {(token: string) => Promise<XMLHttpRequest>} */
  const send = (token) =>
    new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const request = new XMLHttpRequest();
      const abort = () => request.abort();
      request.open(method, base + path);
      request.setRequestHeader('authorization', `Bearer ${token}`);
      for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value);
      request.upload.onprogress = ({ loaded }) => onProgress?.(loaded);
      request.onloadend = () => {
        const { status, responseText } = request;
        signal?.removeEventListener('abort', abort);
        if (status >= 200 && status < 300) resolve(request);
        else if (signal?.aborted) reject(signal.reason);
        else reject(new Refusal(status, responseText, request.getResponseHeader('retry-after')));
      };
      signal?.addEventListener('abort', abort);
      request.send(body);
    });
  return withToken((token) => patiently(() => send(token), [429]));
}

/** @type {(text: string) => string} */
const base64 = (text) => btoa(String.fromCharCode(...new TextEncoder().encode(text)));

/** @type {(answer: XMLHttpRequest) => number} */
const offsetIn = (answer) => Number(answer.getResponseHeader('upload-offset'));

/**
 * Returns the path of a new upload.
 * @param {Ref} image
 * @param {File} file
 * @param {How} how
 */
async function begin({ bucket, key }, file, { replace = false, signal }) {
  const contentType = file.type || 'application/octet-stream';
  const fields = Object.entries({ bucketName: bucket, objectName: key, contentType, cacheControl: '3600' });
  const headers = {
    ...TUS,
    'upload-length': String(file.size),
    'upload-metadata': fields.map(([name, value]) => `${name} ${base64(value)}`).join(),
    'x-upsert': String(replace),
  };
  const answer = await exchange('POST', RESUMABLE, { headers, signal });
  const location = answer.getResponseHeader('location') ?? '';
  // Behind a proxy, the server may not know its own address.
  return location.slice(location.indexOf(RESUMABLE));
}

/**
 * Sends what the server lacks of a file, and goes on after a cut connection.
 * @param {string} path
 * @param {File} file
 * @param {How} how
 */
async function sendRest(path, file, { onProgress, signal }) {
  let failures = 0;
  for (;;) {
    try {
      let offset = offsetIn(await exchange('HEAD', path, { headers: TUS, signal }));
      while (offset < file.size) {
        const from = offset;
        const headers = { ...TUS, 'upload-offset': String(from), 'content-type': 'application/offset+octet-stream' };
        const body = file.slice(from, from + PIECE);
        const report = (/** @type {number} */ bytes) => onProgress?.(from + bytes);
        offset = offsetIn(await exchange('PATCH', path, { headers, body, onProgress: report, signal }));
        failures = 0;
      }
      return;
    } catch (error) {
      if (!isPassing(error) || failures === RETRY_AFTER_SECONDS.length) throw error;
      await pause(RETRY_AFTER_SECONDS[failures++]);
    }
  }
}

/** @type {(error: unknown) => boolean} */
export const isClash = (error) =>
  error instanceof Refusal && (error.code === 'KeyAlreadyExists' || /already exists/.test(error.message));

/**
 * Whether the upload can go on. A 409 that is no clash says that the server is at another offset.
 * @param {unknown} error
 */
function isPassing(error) {
  if (!(error instanceof Refusal) || isClash(error)) return false;
  return [0, 409, 423].includes(error.status) || error.status >= 500;
}

/**
 * The upload's path is remembered, so choosing the file again goes on from there, after a reload too.
 * @param {Ref} image
 * @param {File} file
 * @param {How} how
 * @returns {Promise<void>}
 */
async function uploadResumably(image, file, how) {
  const fingerprint = [session.identity, pathOf(image), file.size, file.lastModified, Boolean(how.replace)];
  const memory = `refract-upload-1:${fingerprint}`;
  const earlier = localStorage.getItem(memory);
  const path = earlier ?? (await begin(image, file, how));
  localStorage.setItem(memory, path);
  try {
    await sendRest(path, file, how);
    localStorage.removeItem(memory);
  } catch (error) {
    if (isPassing(error)) throw error;
    localStorage.removeItem(memory);
    const hasExpired = error instanceof Refusal && [404, 410].includes(error.status);
    if (earlier && hasExpired) return uploadResumably(image, file, how);
    await exchange('DELETE', path, { headers: TUS }).catch(() => {});
    throw error;
  }
}

/**
 * @param {Ref} image
 * @param {File} file
 * @param {How} [how]
 */
export async function upload(image, file, how = {}) {
  if (file.size > PIECE) return uploadResumably(image, file, how);
  const headers = { 'cache-control': 'max-age=3600' };
  await exchange(how.replace ? 'PUT' : 'POST', `storage/v1/object/${pathOf(image)}`, { ...how, headers, body: file });
}
