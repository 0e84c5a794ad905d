// A real OpenID Connect provider. Its pages are ours, as its own load fonts from the internet.

import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';

import Provider from 'oidc-provider';

const page = (body) => `<!doctype html><html lang="en"><title>Provider</title><link rel="icon" href="data:,">${body}`;

/** Accounts has each person's claims by their id. It and the behaviour may be changed while it runs. */
export async function startProvider(issuer, client, accounts, behaviour = {}) {
  const key = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' });
  const provider = new Provider(issuer, {
    clients: [{ grant_types: ['authorization_code', 'refresh_token'], ...client }],
    jwks: { keys: [key] },
    cookies: { keys: ['a key for this test'] },
    claims: { profile: ['name'], email: ['email', 'email_verified'], groups: ['groups'] },
    pkce: { required: () => true },
    rotateRefreshToken: true,
    findAccount: (_, sub) => accounts[sub] && { accountId: sub, claims: () => ({ sub, ...accounts[sub] }) },
    renderError: (ctx, fault) => Object.assign(ctx, { type: 'text', body: JSON.stringify(fault) }),
    features: {
      devInteractions: { enabled: false },
      revocation: { enabled: true },
      rpInitiatedLogout: {
        logoutSource: (ctx, form) => {
          ctx.body = page(`${form}<button form="op.logoutForm" name="logout" value="yes">Leave</button>`);
        },
      },
    },
  });

  provider.use(async (ctx, next) => {
    await next();
    if (behaviour.omitsIDToken && ctx.path === '/token') delete ctx.body.id_token;
  });

  async function interact(request, response) {
    const { params, prompt, session } = await provider.interactionDetails(request, response);
    const typed = new URL(request.url, issuer).searchParams.get('user');
    const accountId = prompt.name === 'login' ? typed : session.accountId;
    if (accountId === null) {
      response.setHeader('content-type', 'text/html');
      return response.end(page('<form><input name="user" aria-label="User"></form>'));
    }
    if (!accounts[accountId]) {
      return provider.interactionFinished(request, response, { error: 'access_denied', error_description: 'Who?' });
    }
    const grant = new provider.Grant({ accountId, clientId: params.client_id });
    grant.addOIDCScope(params.scope);
    const result = { login: { accountId }, consent: { grantId: await grant.save() } };
    return provider.interactionFinished(request, response, result);
  }

  const answer = provider.callback();
  const server = createServer((request, response) =>
    request.url.startsWith('/interaction/') ? interact(request, response) : answer(request, response),
  );
  const { hostname, port } = new URL(issuer);
  await once(server.listen(port, hostname), 'listening');
  return () => {
    server.closeAllConnections();
    server.close();
  };
}
