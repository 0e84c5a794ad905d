// Everything that the studio asks of the server, all of it through the public API.

/** @typedef {{ bucket: string, key: string }} Ref */
/** @typedef {{ id: string, public: boolean }} Bucket */
/**
 * @typedef {object} Info
 * @property {number} width
 * @property {number} height
 * @property {string} format
 * @property {number} bytes
 * @property {string} color
 * @property {string} placeholder
 * @property {boolean} alpha
 */
/** @typedef {{ slug: string, url: string, views: number }} Share */
/** @typedef {Ref & { title: string, alt: string, crop: string, shares: Share[] }} Caption */
/** @typedef {{ id: string, title: string, visibility: string, cover: Ref | null }} AlbumBase */
/** @typedef {AlbumBase & { description: string, images: Ref[], share: Share | null }} Album */

const base = new URL('..', location.href).href;
const TOKEN = 'refract-token';
const WEEK = 7 * 24 * 3600;
const ACCEPT_IMAGES = { accept: 'image/avif,image/webp,*/*' };

export const session = {
  get token() {
    return localStorage.getItem(TOKEN) ?? '';
  },
  /** Quotes, line breaks and the like come along with a paste, and some cannot go in a header. */
  set token(token) {
    const bare = token.replace(/^\W*Bearer\s/i, '');
    localStorage.setItem(TOKEN, bare.replace(/[^\w.-]/g, ''));
  },
  /**
   * The token's claims, for show only: the server does the checking.
   * @returns {{ role?: string, sub?: string }}
   */
  get claims() {
    try {
      const payload = this.token.split('.')[1];
      const base64 = payload.replaceAll('-', '+').replaceAll('_', '/');
      return JSON.parse(atob(base64));
    } catch {
      return {};
    }
  },
};

export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} body In either of the server's two shapes.
   */
  constructor(status, body) {
    let parsed = {};
    try {
      parsed = JSON.parse(body);
    } catch {
      /* A proxy in between answered. */
    }
    const detail = 'error' in parsed && typeof parsed.error === 'object' ? parsed.error : parsed;
    const fallback = status ? `The server answered ${status}.` : 'The server cannot be reached.';
    const { code = '', message = fallback } = /** @type {{ code?: string, message?: string }} */ (detail);
    super(message);
    this.code = code;
  }
}

/** @type {(image: Ref) => string} */
const pathOf = ({ bucket, key }) => `${bucket}/${key}`.split('/').map(encodeURIComponent).join('/');

/** @type {(image: Ref) => string} */
export const nameOf = ({ key }) => key.slice(key.lastIndexOf('/') + 1);

/**
 * @param {string} path
 * @param {RequestInit} [init]
 * @returns {Promise<Response>}
 */
async function send(path, init = {}, retries = 3) {
  const headers = { authorization: `Bearer ${session.token}`, ...init.headers };
  // Revalidating costs a 304, and keeps a replaced image from showing as it was.
  const response = await fetch(base + path, { cache: 'no-cache', ...init, headers }).catch((error) => {
    throw error.name === 'AbortError' ? error : new Refusal(0, '');
  });
  // A screenful of thumbnails at once can find the server busy.
  if ([429, 503].includes(response.status) && !init.body && retries > 0) {
    const seconds = Math.min(Number(response.headers.get('retry-after')) || 1, 5);
    await new Promise((resume) => setTimeout(resume, 1000 * seconds));
    return send(path, init, retries - 1);
  }
  if (!response.ok) throw new Refusal(response.status, await response.text());
  return response;
}

/** @type {(method: string, path: string, body?: object) => Promise<any>} */
async function json(method, path, body) {
  const response = await send(path, { method, body: JSON.stringify(body) });
  return response.json();
}

/** @type {() => Promise<Bucket[]>} */
export const buckets = () => json('GET', 'storage/v1/bucket');
/** @type {(name: string, isPublic: boolean) => Promise<unknown>} */
export const createBucket = (name, isPublic) => json('POST', 'storage/v1/bucket', { name, public: isPublic });

export const PLACEHOLDER = '.emptyFolderPlaceholder';

/** @type {(bucket: string, keys: string[]) => Ref[]} */
function withoutPlaceholders(bucket, keys) {
  return keys.map((key) => ({ bucket, key })).filter((image) => nameOf(image) !== PLACEHOLDER);
}

/**
 * A folder's subfolders and files.
 * @param {string} bucket
 * @param {string} prefix
 */
export async function list(bucket, prefix) {
  /** @type {{ folders: string[], images: Ref[] }} */
  const all = { folders: [], images: [] };
  const path = `storage/v1/object/list-v2/${encodeURIComponent(bucket)}`;
  let cursor;
  do {
    /** @type {{ folders: { name: string }[], objects: { name: string }[], nextCursor?: string }} */
    const page = await json('POST', path, { prefix, with_delimiter: true, cursor });
    const keys = page.objects.map(({ name }) => name);
    all.folders.push(...page.folders.map(({ name }) => name));
    all.images.push(...withoutPlaceholders(bucket, keys));
    cursor = page.nextCursor;
  } while (cursor);
  return all;
}

/**
 * @param {string} bucket
 * @param {string} text
 */
export async function search(bucket, text) {
  const path = `api/images/${encodeURIComponent(bucket)}?search=${encodeURIComponent(text)}`;
  /** @type {{ images: Ref[], truncated: boolean }} */
  const { images, truncated } = await json('GET', path);
  const keys = images.map(({ key }) => key);
  return { images: withoutPlaceholders(bucket, keys), truncated };
}

/**
 * fetch cannot report an upload's progress.
 * @param {Ref} image
 * @param {Blob} file
 * @param {(share: number) => void} [onProgress]
 * @returns {Promise<void>}
 */
export function upload(image, file, onProgress = () => {}, replace = false) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open(replace ? 'PUT' : 'POST', `${base}storage/v1/object/${pathOf(image)}`);
    request.setRequestHeader('authorization', `Bearer ${session.token}`);
    request.setRequestHeader('cache-control', 'max-age=3600');
    request.upload.onprogress = ({ loaded, total }) => onProgress(loaded / total);
    request.onloadend = () => {
      if (request.status === 200) resolve();
      else reject(new Refusal(request.status, request.responseText));
    };
    request.send(file);
  });
}

/** @param {Ref[]} images Of one bucket. */
export async function remove(images) {
  const BATCH = 1000;
  for (let start = 0; start < images.length; start += BATCH) {
    const prefixes = images.slice(start, start + BATCH).map(({ key }) => key);
    const deleted = await json('DELETE', `storage/v1/object/${encodeURIComponent(images[0].bucket)}`, { prefixes });
    if (deleted.length < prefixes.length) throw new Error('Some of this is gone already, or is not yours to delete.');
  }
}

/** @type {(image: Ref) => Promise<Info>} */
export const info = (image) => json('GET', `info/${pathOf(image)}`);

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
  const init = { signal, headers: ACCEPT_IMAGES };
  const response = await send(`img/${pathOf(image)}?${query}`, init).catch(async (error) => {
    if (error.code !== 'transform_not_allowed') throw error;
    return send(await signed(image, query), init);
  });
  return response.blob();
}

/**
 * A screen-sized copy. A bucket that bounds its transforms still allows presets.
 * @param {Ref} image
 */
export const largePicture = (image) =>
  picture(image, 'width=1600&height=1600&resize=contain').catch(() => picture(image, 'preset=large'));

/**
 * An address that works for others: plain if it can be, else signed for a week.
 * @param {Ref} image
 * @param {string} query
 */
export async function link(image, query) {
  const plain = `${base}img/${pathOf(image)}${query && '?'}${query}`;
  const probe = await fetch(plain, { method: 'HEAD', cache: 'no-store', headers: ACCEPT_IMAGES });
  return probe.ok ? plain : base + (await signed(image, query));
}

/** @type {(image: Ref, query: string) => Promise<Record<string, string>>} */
export const embed = (image, query) => json('GET', `embed/${pathOf(image)}?${query}`);
/** @type {(image: Ref) => Promise<Caption>} */
export const caption = (image) => json('GET', `api/images/${pathOf(image)}`);
/** @type {(image: Ref, change: Partial<Caption>) => Promise<Caption>} */
export const changeCaption = (image, change) => json('PATCH', `api/images/${pathOf(image)}`, change);
/** @type {(image: Ref) => Promise<Share>} */
export const share = (image) => json('POST', 'api/shares', image);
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
