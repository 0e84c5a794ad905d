// Requests in the user's name. One that meets an expired token waits for a new one, and is sent again.

import { session } from './session.js';

export const base = new URL('..', location.href).href;

export class Refusal extends Error {
  /**
   * @param {number} status 0 if there was no answer.
   * @param {string} body In any of the server's shapes.
   * @param {string | null} [retryAfter]
   */
  constructor(status, body, retryAfter) {
    let parsed = {};
    try {
      parsed = JSON.parse(body);
    } catch {
      // Resumable uploads are refused in plain text. A proxy in between may answer with a page.
      if (/^[^<]{1,300}$/.test(body)) parsed = { message: body.trim() };
    }
    const detail = 'error' in parsed && typeof parsed.error === 'object' ? parsed.error : parsed;
    const fallback = status ? `The server answered ${status}.` : 'The server cannot be reached.';
    const { code = '', message = fallback } = /** @type {{ code?: string, message?: string }} */ (detail);
    super(message);
    this.code = code;
    this.status = status;
    this.retryAfter = Number(retryAfter);
  }
}

/** @type {(seconds: number) => Promise<void>} */
export const pause = (seconds) => new Promise((resume) => setTimeout(resume, 1000 * seconds));

const MOST_RETRIES = 20;

/**
 * Repeats a request while the server is busy, as it can be with a screenful of tiles or a folder of uploads.
 * @template T
 * @param {() => Promise<T>} request
 * @param {number[]} statuses Those after which it is safe to.
 * @returns {Promise<T>}
 */
export async function patiently(request, statuses, most = MOST_RETRIES) {
  for (let retries = 0; ; retries++) {
    try {
      return await request();
    } catch (error) {
      if (!(error instanceof Refusal) || !statuses.includes(error.status) || retries === most) throw error;
      await pause(Math.min(error.retryAfter || 1, 5) * (1 + Math.random()));
    }
  }
}

/**
 * @param {string} token
 * @param {string} path
 * @param {RequestInit} [init]
 */
export function sendAs(token, path, init = {}) {
  const headers = { authorization: `Bearer ${token}`, ...init.headers };
  const request = async () => {
    // Revalidating costs a 304, and keeps a replaced image from showing as it was.
    const response = await fetch(base + path, { cache: 'no-cache', ...init, headers }).catch((error) => {
      throw error.name === 'AbortError' ? error : new Refusal(0, '');
    });
    if (response.ok) return response;
    throw new Refusal(response.status, await response.text(), response.headers.get('retry-after'));
  };
  // The rate limit refuses before anything is done, which is not sure of other failures.
  return patiently(request, init.body ? [429] : [429, 503]);
}

/**
 * What gets a new token, given the old one and what is wrong with it.
 * @type {{ replace: (token: string, why: string) => Promise<void> }}
 */
export const tokens = { replace: () => Promise.reject(new Error('Sign in again.')) };

/** @type {Promise<boolean> | undefined} */
let replacing;

/**
 * The Storage API words a bad token and a missing right alike, so another route tells them apart.
 * @param {string} token
 */
async function replaceIfBad(token) {
  const fault = await sendAs(token, 'api/me').catch((error) => error);
  if (fault.status !== 401) return false;
  await tokens.replace(token, fault.message);
  return true;
}

/**
 * @template T
 * @param {(token: string) => Promise<T>} request
 * @returns {Promise<T>}
 */
export async function withToken(request) {
  const { token } = session;
  try {
    return await request(token);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const mayBeTheToken = [401, 403].includes(error.status) || ['InvalidJWT', 'AccessDenied'].includes(error.code);
    if (!mayBeTheToken) throw error;
    if (session.token === token) {
      replacing ??= replaceIfBad(token).finally(() => {
        replacing = undefined;
      });
      if (!(await replacing)) throw error;
    }
    return withToken(request);
  }
}

/** @type {(path: string, init?: RequestInit) => Promise<Response>} */
export const send = (path, init) => withToken((token) => sendAs(token, path, init));

/** @type {(method: string, path: string, body?: object) => Promise<any>} */
export async function json(method, path, body) {
  const response = await send(path, { method, body: JSON.stringify(body) });
  return response.json();
}
