import assert from 'node:assert/strict';
import { test } from 'node:test';

import { ApolloClient, ApolloLink, gql, InMemoryCache } from '@apollo/client';
import { GraphQLWsLink } from '@apollo/client/link/subscriptions';
import { StorageClient } from '@supabase/storage-js';
import UploadHttpLink from 'apollo-upload-client/UploadHttpLink.mjs';
import { createClient } from 'graphql-ws';
import WebSocket from 'ws';

import { base, BLUE, expectPNG, flat, readPNG, GREEN, RED, userKey } from './helpers.js';

// Node has none of its own before version 22.
globalThis.WebSocket ??= WebSocket;

const authorization = `Bearer ${userKey}`;

function connect(t, token = userKey) {
  const socket = createClient({
    url: `${base.replace('http', 'ws')}/graphql`,
    connectionParams: { authorization: `Bearer ${token}` },
    retryAttempts: 0,
  });
  t.after(() => socket.dispose());
  return socket;
}

function apollo(t) {
  const isSubscription = ({ operationType }) => operationType === 'subscription';
  const http = new UploadHttpLink({ uri: `${base}/graphql/`, headers: { authorization } });
  return new ApolloClient({
    link: ApolloLink.split(isSubscription, new GraphQLWsLink(connect(t)), http),
    cache: new InMemoryCache(),
    defaultOptions: { query: { fetchPolicy: 'network-only' } },
  });
}

const first = ({ data }) => Object.values(data)[0];
const mutate = (client, text, variables) => client.mutate({ mutation: gql(text), variables }).then(first);
const read = (client, id, fields) =>
  client.query({ query: gql(`query ($id: ID!) { object(id: $id) { id ${fields} } }`), variables: { id } }).then(first);
const save = (client, input) =>
  mutate(client, 'mutation ($input: ObjectInput!) { saveObject(input: $input) { id name type } }', { input });
const photo = (colour) => new File([flat(colour)], 'photo.jpg', { type: 'application/octet-stream' });
const update = (client, id, newImages, urls) =>
  mutate(
    client,
    `mutation ($id: ID!, $newImages: [Upload!], $urls: [String!]) {
      updateObjectImages(objectId: $id, newImages: $newImages, deleteImageUrls: $urls) { id imageUrls mainImageUrl }
    }`,
    { id, newImages, urls },
  );
const withCode = (code) => (error) => error.errors[0].extensions.code === code;

async function expectColour(url, colour, x = 5, y = 5) {
  const response = await fetch(`${url}&crop=${x},${y},1,1&format=png`);
  assert.equal(response.status, 200);
  const got = (await readPNG(response)).colour;
  assert.ok(
    got.every((level, i) => Math.abs(level - colour[i]) < 12),
    `${got} is not ${colour}`,
  );
}

test('from an upload to an overview', async (t) => {
  const client = apollo(t);
  const shelf = await save(client, { name: 'Shelf' });
  const drill = await save(client, { name: 'Drill', type: 'tools', containerId: shelf.id });
  const saw = await save(client, { id: 'saw-1', name: 'Saw', type: 'tools', containerId: shelf.id });
  await update(client, drill.id, [photo(RED)]);
  await update(client, saw.id, [photo(GREEN)]);
  const relate = `mutation ($id: ID!, $target: ID!) {
    setRelations(objectId: $id, relations: [{ type: CURRENT_RIGHT_OF, targetObjectId: $target }]) { id }
  }`;
  await mutate(client, relate, { id: drill.id, target: saw.id });
  const state = 'needsOverviewRegeneration overviewImage { id generationStatus version }';
  const status = async () => {
    const { needsOverviewRegeneration, overviewImage } = await read(client, shelf.id, state);
    return [needsOverviewRegeneration, overviewImage?.generationStatus, overviewImage?.version];
  };
  const draw = (name) =>
    mutate(
      client,
      `mutation ($id: ID!) { ${name}(containerId: $id) { success overviewImage { id publicUrl alt } } }`,
      shelf,
    );
  assert.deepEqual(await status(), [true, undefined, undefined]);

  const { overviewImage } = await draw('generateContainerOverview');
  assert.equal(overviewImage.alt, 'A container with 2 objects: 2 of type tools.');
  const layout = `spatialLayoutData { containerBounds { width } objectPositions {
    object { id } position { x y } size { width height } relationships { type targetObjectId confidence } } }`;
  const { objectPositions } = (await read(client, shelf.id, layout)).spatialLayoutData;
  const [left, right] = objectPositions.toSorted((a, b) => a.position.x - b.position.x);
  assert.deepEqual([left.object.id, right.relationships[0].type], [saw.id, 'CURRENT_RIGHT_OF']);
  await expectColour(overviewImage.publicUrl, GREEN, left.position.x + 30, left.position.y + 30);
  await expectColour(overviewImage.publicUrl, RED, right.position.x + 30, right.position.y + 30);

  await save(client, { id: saw.id, description: 'Does not show' });
  assert.deepEqual(await status(), [false, 'COMPLETED', 1]);
  const changes = [
    () => save(client, { id: saw.id, name: 'Handsaw' }),
    async () => update(client, saw.id, [photo(BLUE)], (await read(client, saw.id, 'imageUrls')).imageUrls),
    () => mutate(client, relate, { id: saw.id, target: drill.id }),
    () => save(client, { id: saw.id, containerId: null }),
    () => mutate(client, 'mutation ($id: ID!) { deleteObject(id: $id) }', drill),
  ];
  for (const [i, change] of changes.entries()) {
    await change();
    assert.deepEqual(await status(), [true, 'STALE', i + 1]);
    assert.ok((await draw('refreshContainerOverview')).success);
    assert.deepEqual(await status(), [false, 'COMPLETED', i + 2]);
  }
  const progress = await fetch(`${base}/api/generation-progress/${shelf.id}`, { headers: { authorization } });
  assert.deepEqual(await progress.json(), { progress: 100, stage: 'completed' });

  const batch = await mutate(
    client,
    'mutation ($ids: [ID!]!) { batchGenerateOverviews(containerIds: $ids) { successful failed results { error } } }',
    { ids: [shelf.id, 'absent', saw.id] },
  );
  assert.deepEqual([batch.successful, batch.failed, batch.results[1].error], [2, 1, 'there is no such object']);
  assert.ok(await mutate(client, 'mutation ($id: ID!) { deleteContainerOverview(containerId: $id) }', shelf));
  assert.deepEqual(await status(), [false, undefined, undefined]);
  assert.equal((await fetch(overviewImage.publicUrl)).status, 404);
});

test('images change whole or not at all', async (t) => {
  const client = apollo(t);
  const { id } = await save(client, { name: 'Lamp' });
  const [red, green] = (await update(client, id, [photo(RED), photo(GREEN)])).imageUrls;
  const text = new File(['not a picture'], 'notes.png', { type: 'image/png' });
  await assert.rejects(update(client, id, [photo(BLUE), text], [red]), /"notes.png" is not an image/);
  await assert.rejects(update(client, id, [photo(BLUE)], [red, `${base}/img/stock/x`]), withCode('BAD_USER_INPUT'));

  const small = await read(client, id, 'imageUrls(transform: { width: 40, format: "png" })');
  assert.equal(small.imageUrls.length, 2);
  await expectPNG(await fetch(small.imageUrls[0]), 40, 20, RED);
  const choose =
    'mutation ($id: ID!, $url: String!) { setMainImage(objectId: $id, imageUrl: $url) { id mainImageUrl } }';
  await expectColour((await mutate(client, choose, { id, url: small.imageUrls[1] })).mainImageUrl, GREEN);
  await expectColour((await update(client, id, [photo(BLUE)], [green.split('?')[0]])).mainImageUrl, RED);
  assert.equal((await fetch(green)).status, 404);
  assert.equal((await fetch(red.split('?')[0])).status, 401);
});

test('an upload straight to the Storage API is registered', async (t) => {
  const client = apollo(t);
  const { id } = await save(client, { name: 'Chair' });
  const register = (storage_path) =>
    fetch(`${base}/register-image/${id}`, {
      method: 'POST',
      headers: { authorization },
      body: JSON.stringify({ public_url: 'https://example.com/other.png', storage_path }),
    });
  const upload = async (content) => {
    const sign = 'mutation ($id: ID!) { signImageUpload(objectId: $id) { bucket path token } }';
    const { bucket, path, token } = await mutate(client, sign, { id });
    const { error } = await new StorageClient(`${base}/storage/v1`)
      .from(bucket)
      .uploadToSignedUrl(path, token, content);
    assert.ifError(error);
    return path;
  };
  const path = await upload(flat(BLUE));
  for (const wrong of [await upload(Buffer.from('text')), `${path}2`, path.replace(id, 'other'), `${path}/../../x`]) {
    assert.equal((await register(wrong)).status, 400);
  }
  await register(path);
  const { object } = await (await register(path)).json();
  assert.equal(object.imageUrls.length, 1);
  await expectColour(object.mainImageUrl, BLUE);
});

test('a subscription follows an object to its end', async (t) => {
  const client = apollo(t);
  const box = await save(client, { name: 'Box' });
  const query = gql('subscription ($id: ID!) { objectUpdated(id: $id) { id name spatialChildren { id name } } }');
  let latest;
  const subscription = client.subscribe({ query, variables: box }).subscribe((event) => {
    latest = event;
  });
  t.after(() => subscription.unsubscribe());
  const until = async (holds, nudge = () => {}) => {
    while (!latest || !holds(latest)) {
      await nudge();
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
  };
  // The protocol does not say when a subscription has begun.
  await until(
    ({ data }) => data.objectUpdated.name === 'Crate',
    () => save(client, { id: box.id, name: 'Crate' }),
  );
  const nail = await save(client, { name: 'Nail', containerId: box.id });
  await until(({ data }) => data.objectUpdated.spatialChildren[0]?.name === 'Nail');
  await save(client, { id: nail.id, name: 'Screw', containerId: box.id });
  await until(({ data }) => data.objectUpdated.spatialChildren[0]?.name === 'Screw');
  for (const object of [nail, box]) await mutate(client, 'mutation ($id: ID!) { deleteObject(id: $id) }', object);
  await until(({ error }) => error);
  assert.ok(withCode('NOT_FOUND')(latest.error));
});

test('a socket with a bad token is turned away', async (t) => {
  const results = connect(t, 'wrong').iterate({ query: '{ myObjects { id } }' });
  await assert.rejects(results.next(), ({ code }) => code === 4403);
});
