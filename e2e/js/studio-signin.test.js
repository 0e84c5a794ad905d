import assert from 'node:assert/strict';
import { createHmac } from 'node:crypto';
import { after, before, test } from 'node:test';

import { buttonOf, eventually, expectAccessible, launch, newPage } from './browser.js';
import { base, flat, RED, userKey } from './helpers.js';
import { startProvider } from './provider.js';
import { bucketWith, confirm, heading, keysIn, namesOf } from './studio.js';

const { ISSUER, CLIENT_SECRET, JWT_SECRET, SIGN_IN_LINK } = process.env;
const accounts = {
  ann: { name: 'Ann Ünal', groups: ['design'] },
  boss: { groups: ['design', 'admins'] },
  guest: { name: '<b>Guest</b>', email: 'someone@example.com', email_verified: false },
};
const behaviour = {};
let browser;
let stopProvider;

before(async () => {
  browser = await launch();
  await bucketWith('homes', 'alice/mine.png', 'bob/his.png');
  await bucketWith('press', 'logo.png');
  await bucketWith('teams', 'acme/plan.png');
});
after(async () => {
  stopProvider?.();
  await browser.close();
});

const stored = (page, key) => page.evaluate((key) => localStorage.getItem(key), key);
const step = (name, body) => fetch(`${base}/api/sign-in/${name}`, { method: 'POST', body: JSON.stringify(body) });

const QUIET_MS = 700;
const traffic = new WeakMap();

function watchTraffic(context) {
  const seen = { open: new Set(), lastEnd: 0 };
  const onEnd = (request) => {
    seen.open.delete(request);
    seen.lastEnd = Date.now();
  };
  context.on('request', (request) => seen.open.add(request));
  context.on('requestfinished', onEnd);
  context.on('requestfailed', onEnd);
  traffic.set(context, seen);
}

/** Replaces the page's token with the same one, run out. It waits for quiet, so that the test's next step meets it. */
async function expire(page) {
  const seen = traffic.get(page.context());
  // A request that a navigation cuts off may never be reported as ended.
  const isQuiet = async () => {
    // On a busy machine, the page may be late to send its next request.
    await page.evaluate(() => new Promise((resolve) => requestIdleCallback(resolve)));
    return Date.now() - seen.lastEnd > (seen.open.size ? 10 * QUIET_MS : QUIET_MS);
  };
  await eventually(isQuiet, true);
  const [header, payload] = (await stored(page, 'refract-token')).split('.');
  const claims = { ...JSON.parse(Buffer.from(payload, 'base64url')), exp: 1 };
  const signed = `${header}.${Buffer.from(JSON.stringify(claims)).toString('base64url')}`;
  const token = `${signed}.${createHmac('sha256', JWT_SECRET).update(signed).digest('base64url')}`;
  await page.evaluate((token) => localStorage.setItem('refract-token', token), token);
}

async function signInAs(page, user, way = 'Sign in') {
  await buttonOf(page, way).click();
  await page.getByLabel('User').fill(user);
  await page.keyboard.press('Enter');
}

async function visit(t, fragment = '', options = {}) {
  const page = await newPage(t, browser, options);
  watchTraffic(page.context());
  await page.goto(`${base}/studio/${fragment}`);
  return page;
}

test('a provider that is down is named, and is found once it is up', async (t) => {
  const page = await visit(t, '', { expectedErrors: /status of 502/ });
  await buttonOf(page, 'Sign in').click();
  await page.getByText('no sign-in provider answers at oidc-issuer').waitFor();
  await expectAccessible(page);
  const client = {
    client_id: 'refract',
    redirect_uris: [`${base}/studio/`],
    post_logout_redirect_uris: [`${base}/studio/`],
    ...(CLIENT_SECRET ? { client_secret: CLIENT_SECRET } : { token_endpoint_auth_method: 'none' }),
  };
  stopProvider = await startProvider(ISSUER, client, accounts, behaviour);
  await signInAs(page, 'boss');
  await buttonOf(page, 'New bucket').waitFor();
});

test('a colleague lands in their own folder, is renewed, and signs out', async (t) => {
  const page = await visit(t);
  await signInAs(page, 'ann');
  await page.getByText('Ann Ünal').waitFor();
  assert.equal(page.url(), `${base}/studio/#bucket=homes&folder=ann%2F`);
  await expire(page);
  await page
    .locator('[type=file]')
    .first()
    .setInputFiles({ name: 'a.png', mimeType: 'image/png', buffer: flat(RED) });
  await eventually(() => namesOf(page), ['a.png']);
  assert.ok((await keysIn('homes')).includes('ann/a.png'));

  // The provider ends a sign-in whose refresh token is used twice.
  const second = await page.context().newPage();
  await second.goto(`${base}/studio/#bucket=teams`);
  await eventually(() => namesOf(second), ['plan.png']);
  await expire(page);
  await Promise.all([page.reload(), second.reload()]);
  await eventually(() => namesOf(second), ['plan.png']);
  await eventually(() => namesOf(page), ['a.png']);

  const renewal = await stored(page, 'refract-renewal');
  await buttonOf(page, 'Sign out').click();
  await buttonOf(page, 'Leave').click();
  await heading(page, 'Sign in');
  await heading(second, 'Sign in');
  assert.equal((await step('renew', { renewal })).status, 401);
});

test('someone who leaves their group is turned away, and on their return is where they were', async (t) => {
  const place = '#bucket=teams&folder=acme%2F&image=teams%2Facme%2Fplan.png';
  const page = await visit(t, place);
  await signInAs(page, 'ann');
  await heading(page, 'plan.png');
  accounts.ann.groups = [];
  await expire(page);
  await buttonOf(page, 'Edit').click();
  await page.getByText('Ann Ünal has no access here').waitFor();
  accounts.ann.groups = ['design'];
  await buttonOf(page, 'Sign in').click();
  await page.getByText('Ann Ünal has no access here').waitFor({ state: 'detached' });
  await page.waitForURL(`${base}/studio/${place}`);
  await heading(page, 'plan.png');
});

test('a renewal outlasts a transient error, and without an ID token cannot change the role', async (t) => {
  const page = await visit(t, '#bucket=teams', { expectedErrors: /status of 502/ });
  await signInAs(page, 'ann');
  await eventually(() => namesOf(page), ['plan.png']);
  behaviour.omitsIDToken = true;
  t.after(() => {
    behaviour.omitsIDToken = false;
    accounts.ann.groups = ['design'];
  });
  await page.route('**/sign-in/renew', (route) => route.fulfill({ status: 502 }), { times: 1 });
  await expire(page);
  await page.reload();
  await eventually(() => namesOf(page), ['plan.png']);
  accounts.ann.groups = ['admins'];
  await expire(page);
  await page.reload();
  await page.getByText('the provider did not confirm your role').waitFor();
});

test('a link neither signs anyone out, nor swaps them unasked', async (t) => {
  const page = await visit(t, '#token=junk');
  await page.getByText('That link did not work').waitFor();
  await page.goto(`${base}/studio/#token=${userKey}`);
  await eventually(() => namesOf(page), ['mine.png']);
  await page.goto(`${base}/studio/#token=junk`);
  await page.getByText('That link did not work').waitFor();
  await page.goto('about:blank');
  await page.goto(SIGN_IN_LINK);
  await page.getByText('This ends the sign-in of alice.').waitFor();
  await confirm(page, 'Cancel');
  await eventually(() => namesOf(page), ['mine.png']);
  assert.equal(await stored(page, 'refract-token'), userKey);
  await page.goto(SIGN_IN_LINK);
  await confirm(page, 'Switch');
  await buttonOf(page, 'New bucket').waitFor();
  assert.equal(page.url(), `${base}/studio/#bucket=homes`);
});

test('a refusal says whose it is', async (t) => {
  const page = await visit(t);
  await signInAs(page, 'nobody');
  await page.getByText('The provider says: Who?').waitFor();
  await signInAs(page, 'guest');
  await page.getByText('<b>Guest</b> has no access here').waitFor();
  assert.equal(await stored(page, 'refract-token'), null);
  await buttonOf(page, 'Sign in').click();
  await page.getByText('<b>Guest</b> has no access here').waitFor();
  await signInAs(page, 'boss', 'Use another account');
  await buttonOf(page, 'New bucket').waitFor();
});

test('a code finishes only the sign-in that asked for it', async () => {
  const [mine, other] = await Promise.all([1, 2].map(async () => (await step('start', {})).json()));
  const asked = new URL(mine.url).searchParams;
  assert.equal(asked.get('code_challenge_method'), 'S256');
  for (const [name, body, cause] of [
    ['finish', { flow: other.flow, state: asked.get('state'), code: 'x' }, /not begun in this tab/],
    ['finish', { flow: mine.flow, state: asked.get('state'), code: 'x' }, /provider has ended/],
    ['finish', {}, /not begun/],
    ['renew', { renewal: mine.flow }, /cannot be renewed/],
    ['renew', { renewal: 'x'.repeat(3 << 20) }, /over the limit/],
  ]) {
    assert.match((await (await step(name, body)).json()).error.message, cause);
  }
});

test('a user is offered only what they may do', async (t) => {
  const page = await visit(t);
  await page.getByText('Other ways').click();
  await page.getByLabel('Token').fill('not.a.tökén');
  await page.keyboard.press('Enter');
  await page.getByText('That did not work').waitFor();
  await page.getByLabel('Token').fill(`“Bearer ${userKey}”`);
  await page.keyboard.press('Enter');
  await eventually(() => namesOf(page), ['mine.png']);
  const buttons = (scope) =>
    page.locator(`${scope} button`).evaluateAll((all) => all.map((b) => b.ariaLabel ?? b.textContent));
  assert.deepEqual(await buttons('.top'), ['New folder', 'Take a photo', 'Crop, then upload', 'Upload']);
  await page.getByRole('heading').getByRole('link', { name: 'homes' }).click();
  await eventually(() => page.locator('.folders a').allTextContents(), ['alice']);
  assert.deepEqual(await buttons('.top'), []);
  await page.getByTitle('Public').filter({ hasText: 'press' }).click();
  await buttonOf(page, 'logo.png').click();
  await eventually(() => buttons('.side'), ['Edit', 'Copy link', 'Download', 'Share as a page']);
  assert.equal(await page.getByLabel('Alt text').isEditable(), false);
  assert.deepEqual(await buttons('nav'), ['Sign out']);
});

test('an operator’s link signs in, and a new one goes on with an unsaved edit', async (t) => {
  const page = await visit(t, new URL(SIGN_IN_LINK).hash);
  await page.getByRole('link', { name: 'teams' }).click();
  await page.getByRole('link', { name: 'acme' }).click();
  await buttonOf(page, 'plan.png').click();
  await buttonOf(page, 'Edit').click();
  await page.getByLabel('URL', { exact: true }).waitFor();
  await expire(page);
  await page.getByLabel('Width').fill('123');
  await page.getByText('Sign in again: the token has expired').waitFor();
  await page.keyboard.press('Escape');
  await heading(page, 'Sign in');
  await page.goto(SIGN_IN_LINK);
  await page.getByText(/123 × 82/).waitFor();
  assert.equal(page.url(), `${base}/studio/#bucket=teams&folder=acme%2F&image=teams%2Facme%2Fplan.png`);
});
