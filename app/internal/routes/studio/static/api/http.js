// Requests in the user's name. One that meets an expired token waits for a new one, and is sent again.

import { session } from './session.js';

export const base = new URL('..', location.href).href;

export class Refusal extends Error {
  /**
   * @param {number} status 0 if there was no answer.
   * @param {string} body In any of the server's shapes.
   */
  constructor(status, body) {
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
  }
}

/** @type {(seconds: number) => Promise<void>} */
export const pause = (seconds) => new Promise((resume) => setTimeout(resume, 1000 * seconds));

/**
 * Sends a request once, with the given token.
 * @param {string} token
 * @param {string} path
 * @param {RequestInit} [init]
 * @returns {Promise<Response>}
 */
export async function sendAs(token, path, init = {}, retries = 5) {
  const headers = { authorization: `Bearer ${token}`, ...init.headers };
  // Revalidating costs a 304, and keeps a replaced image from showing as it was.
  const response = await fetch(base + path, { cache: 'no-cache', ...init, headers }).catch((error) => {
    throw error.name === 'AbortError' ? error : new Refusal(0, '');
  });
  // A screenful of thumbnails at once can find the server busy.
  if ([429, 503].includes(response.status) && !init.body && retries > 0) {
    await pause(Math.min(Number(response.headers.get('retry-after')) || 1, 5));
    return sendAs(token, path, init, retries - 1);
  }
  if (!response.ok) throw new Refusal(response.status, await response.text());
  return response;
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
