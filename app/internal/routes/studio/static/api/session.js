// Who is signed in. It is kept in localStorage, so that all tabs share it.

/** @typedef {{ token: string, renewal?: string, name?: string }} Grant */
/** @typedef {{ role?: string, sub?: string, exp?: number }} Claims */

const TOKEN = 'refract-token';
const RENEWAL = 'refract-renewal';
const NAME = 'refract-name';

/**
 * A token's claims, for show only: the server does the checking.
 * @param {string} token
 * @returns {Claims}
 */
export function claimsOf(token) {
  try {
    const base64 = token.split('.')[1].replaceAll('-', '+').replaceAll('_', '/');
    const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
    return JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    return {};
  }
}

/**
 * Quotes, line breaks and the like come along with a paste, and some cannot go in a header.
 * @param {string} pasted A token, or a whole sign-in link.
 */
export function tokenIn(pasted) {
  const bare = pasted.replace(/^\W*Bearer\s/i, '').replace(/^.*#token=/s, '');
  return bare.replace(/[^\w.-]/g, '');
}

/**
 * It differs between two users, and not between two tokens of one.
 * @param {string} token
 */
export function identityOf(token) {
  const { sub, role } = claimsOf(token);
  return sub ?? role ?? token;
}

/** @param {string} token */
export function nameIn(token) {
  const { sub, role } = claimsOf(token);
  return sub || role || 'API key';
}

export const session = {
  get token() {
    return localStorage.getItem(TOKEN) ?? '';
  },
  get renewal() {
    return localStorage.getItem(RENEWAL) ?? '';
  },
  get identity() {
    return identityOf(this.token);
  },
  get name() {
    return localStorage.getItem(NAME) || nameIn(this.token);
  },
  /** @param {Grant} grant */
  keep({ token, renewal = '', name = '' }) {
    localStorage.setItem(RENEWAL, renewal);
    localStorage.setItem(NAME, name);
    localStorage.setItem(TOKEN, token);
  },
  /** Forgets the user's unfinished uploads too. */
  forget() {
    for (const key of Object.keys(localStorage)) {
      if (key.startsWith('refract-')) localStorage.removeItem(key);
    }
  },
};
