// Getting a token: from a link, a paste or a provider, and again when it has expired.

import { patiently, pause, sendAs, tokens } from './api/http.js';
import { identityOf, nameIn, session, tokenIn } from './api/session.js';
import { h } from './dom.js';
import { place } from './place.js';
import { ask, because, brand, button, field, reason, toast } from './ui.js';

const FLOW = 'refract-flow';
const RENEWAL_RETRIES = 3;
/** Other tabs see a change to localStorage only a moment later, so the next one's turn waits. */
const SPREAD_SECONDS = 2;

/** Whom the page belongs to, once it shows anything. */
let user = '';
/** Closes the sign-in screen, if it is open. */
let resume = () => {};

/** @type {(name: string, body: object) => Promise<any>} */
async function step(name, body) {
  const response = await sendAs('', `api/sign-in/${name}`, { method: 'POST', body: JSON.stringify(body) });
  return response.json();
}

/** The same user goes on where they were. Another gets a fresh page, with nothing of the last one's on it. */
function onNewToken() {
  if (user && user !== session.identity) location.reload();
  else if (session.token) resume();
}

/** @param {boolean} afresh Whether the provider must ask who this is, even if it knows. */
async function leaveForProvider(afresh) {
  const { url, flow } = await step('start', { afresh });
  sessionStorage.setItem(FLOW, JSON.stringify({ flow, fragment: location.hash }));
  location.assign(url);
}

/** Finishes a sign-in, if the provider has just sent the user back. */
async function returnFromProvider() {
  const answer = Object.fromEntries(new URLSearchParams(location.search));
  if (!answer.state && !answer.error) return;
  const { flow = '', fragment = '' } = JSON.parse(sessionStorage.getItem(FLOW) ?? '{}');
  sessionStorage.removeItem(FLOW);
  history.replaceState(null, '', location.pathname + fragment);
  // Without a flow the address is a bookmark, or someone else's text.
  if (!flow) return;
  if (answer.error) throw new Error(`The provider says: ${answer.error_description ?? answer.error}`);
  session.keep(await step('finish', { flow, state: answer.state, code: answer.code }));
}

/**
 * Takes the token of a sign-in link out of the address and the history. It is empty if there was none.
 * @param {string} fragment Where the user was.
 */
export function takeLinkedToken(fragment = '') {
  const token = place().get('token');
  if (token) history.replaceState(null, '', location.pathname + fragment);
  return token ?? '';
}

/**
 * Anyone can send a link, and would get what is then uploaded in their name.
 * @param {string} token
 * @returns {Promise<boolean>}
 */
function agreesToBecome(token) {
  return new Promise((resolve) => {
    const warning = h('p', {}, `This ends the sign-in of ${session.name}. Go on only if you asked for this link.`);
    const question = ask(`Sign in as ${nameIn(token)}?`, 'Switch', () => resolve(true), warning);
    question.addEventListener('close', () => resolve(false));
  });
}

/** @param {string} linked */
export async function useLinkedToken(linked) {
  const token = tokenIn(linked);
  await sendAs(token, 'api/me').catch((error) => {
    throw new Error(because('That link did not work', error));
  });
  const isAnotherUser = session.token && session.identity !== identityOf(token);
  if (isAnotherUser) {
    if (!(await agreesToBecome(token))) return;
    history.replaceState(null, '', location.pathname);
  }
  session.keep({ token });
  onNewToken();
}

/** @param {HTMLElement} fault */
function tokenForm(fault) {
  const pasted = h('input', { type: 'password', required: true, autocomplete: 'off' });
  const onsubmit = async (/** @type {Event} */ event) => {
    event.preventDefault();
    const token = tokenIn(pasted.value);
    try {
      await sendAs(token, 'api/me');
      session.keep({ token });
      onNewToken();
    } catch (error) {
      fault.textContent = because('That did not work', error);
    }
  };
  const command = h('code', {}, 'refract token --link');
  const advice = h('p', { className: 'muted' }, 'Open the link that ', command, ' prints, or paste a token.');
  return h('form', { className: 'stack', onsubmit }, advice, field('Token', pasted), h('button', {}, 'Use this token'));
}

/**
 * Covers the page until there is a token. What is under it, such as an unsaved edit, stays.
 * @param {string} why
 * @returns {Promise<void>}
 */
async function askToSignIn(why) {
  const { provider } = await sendAs('', 'api/sign-in').then((response) => response.json());
  const fault = h('p', { className: 'fault', role: 'alert' }, why);
  const start = (afresh = false) =>
    leaveForProvider(afresh).catch((error) => {
      fault.textContent = reason(error);
    });
  const ways = provider
    ? [
        button('Sign in', () => start(), { kind: 'primary' }),
        Boolean(why) && button('Use another account', () => start(true)),
        h('details', {}, h('summary', {}, 'Other ways'), tokenForm(fault)),
      ]
    : [tokenForm(fault)];
  const panel = h('div', { className: 'stack panel' }, brand(), h('h1', {}, 'Sign in to the studio'), fault, ...ways);
  const gate = h('dialog', { className: 'gate', ariaLabel: 'Sign in' }, panel);
  // A browser may close a dialog whatever the page says.
  gate.onclose = () => gate.showModal();
  document.body.append(gate);
  gate.showModal();
  return new Promise((resolve) => {
    resume = () => {
      gate.remove();
      resolve();
    };
  });
}

/**
 * A provider may accept a renewal only once, so tabs take turns.
 * @param {string} expired
 */
function renew(expired) {
  const unlessRenewed = async () => {
    if (session.token !== expired) return false;
    const request = () => step('renew', { renewal: session.renewal });
    const grant = await patiently(request, [0, 502, 503, 504], RENEWAL_RETRIES);
    // The user may have signed out meanwhile.
    if (session.token === expired) session.keep(grant);
    return true;
  };
  if (!navigator.locks) return unlessRenewed();
  return new Promise((resolve, reject) => {
    const inTurn = async () => {
      const hasRenewed = await unlessRenewed();
      resolve(hasRenewed);
      if (hasRenewed) await pause(SPREAD_SECONDS);
    };
    navigator.locks.request('refract-renewal', inTurn).catch(reject);
  });
}

tokens.replace = async (expired, why) => {
  if (!session.renewal) await askToSignIn(`Sign in again: ${why}.`);
  else await renew(expired).catch((error) => askToSignIn(because('Sign in again', error)));
};

/** Ends when there is a token. */
export async function signIn() {
  const linked = takeLinkedToken();
  const linkFault = linked && (await useLinkedToken(linked).then(() => '', reason));
  const refusal = await returnFromProvider().then(() => '', reason);
  if (refusal || !session.token) await askToSignIn(refusal || linkFault);
  else if (linkFault) toast(linkFault, true);
}

/** Notes whose page this is, now that the server has accepted the token. */
export function settleUser() {
  user = session.identity;
}

export async function signOut() {
  const { renewal } = session;
  session.forget();
  const { url } = renewal ? await step('end', { renewal }).catch(() => ({})) : { url: '' };
  history.replaceState(null, '', location.pathname);
  if (url) location.assign(url);
  else location.reload();
}

addEventListener('storage', ({ key }) => {
  if (key === 'refract-token') onNewToken();
});
