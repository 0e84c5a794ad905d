import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { Readable } from 'node:stream';
import { test } from 'node:test';

import { StorageClient } from '@supabase/storage-js';
import { Upload } from 'tus-js-client';

import { api, base, expectPNG, flat, RED, userKey } from './helpers.js';
import { endpoint, expectStored, MiB, noise, refusal, storage, upload } from './tus.js';

const film = noise(13 * MiB);
const headers = { authorization: `Bearer ${userKey}` };
const homes = storage.from('homes');
const methodsOf = (exchanges) => exchanges.map(({ method }) => method).join(' ');

test('a file goes up in chunks, with its attributes', async () => {
  const metadata = { metadata: JSON.stringify({ place: 'Zürich' }) };
  assert.deepEqual(await upload(film, 'alice/día 1+2%.mp4', { metadata }), [
    { method: 'POST', status: 201, offset: 6 * MiB },
    { method: 'PATCH', status: 204, offset: 12 * MiB },
    { method: 'PATCH', status: 204, offset: 13 * MiB },
  ]);
  const key = `alice/${encodeURIComponent('día 1+2%.mp4')}`;
  await expectStored(key, film);
  const { data } = await homes.info(key);
  assert.deepEqual(
    [data.contentType, data.cacheControl, data.metadata],
    ['video/mp4', 'max-age=3600', { place: 'Zürich' }],
  );
});

test('only x-upsert replaces an object', async () => {
  await upload(Buffer.from('first'), 'alice/once', { headers });
  const second = Buffer.from('second');
  await assert.rejects(upload(second, 'alice/once', { headers, retryDelays: [] }), refusal(409, /already exists/));
  await upload(second, 'alice/once');
  await expectStored('alice/once', second);
});

test("the client's other ways work too", async () => {
  await upload(film, 'alice/whole', { chunkSize: Infinity, uploadDataDuringCreation: false });
  await expectStored('alice/whole', film);
  const short = film.subarray(0, 2500);
  await upload(short, 'alice/posted', { chunkSize: 1000, overridePatchMethod: true });
  await expectStored('alice/posted', short);
  const stream = Readable.from([short], { objectMode: false });
  await upload(stream, 'alice/streamed', {
    chunkSize: 1000,
    uploadLengthDeferred: true,
    uploadDataDuringCreation: false,
  });
  await expectStored('alice/streamed', short);
  await upload(Buffer.alloc(0), 'alice/empty');
  await expectStored('alice/empty', Buffer.alloc(0));
});

test('a paused upload is no object, and can be terminated', async () => {
  const onChunkComplete = (sending, done) => sending.abort().then(() => done(sending.url));
  const url = await upload(film, 'alice/paused/film', { onChunkComplete });
  assert.deepEqual((await homes.list('alice/paused')).data, []);
  assert.equal((await homes.exists('alice/paused/film')).data, false);
  await Upload.terminate(url, { headers });
  await assert.rejects(Upload.terminate(url, { headers }), refusal(404, /no such upload/));
});

test('a cut connection is resumed', async (t) => {
  let sent = 0;
  const proxy = createServer((client) => {
    const server = connect(new URL(base).port, '127.0.0.1');
    for (const socket of [client, server]) socket.on('error', () => {});
    server.pipe(client);
    client.on('close', () => server.end());
    client.on('data', (data) => {
      const reachesTheCut = sent < 9 * MiB && sent + data.length >= 9 * MiB;
      sent += data.length;
      server.write(data);
      if (reachesTheCut) client.destroy();
    });
    t.after(() => client.destroy());
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  t.after(() => proxy.close());
  const through = `http://127.0.0.1:${proxy.address().port}${new URL(endpoint).pathname}`;
  assert.match(methodsOf(await upload(film, 'alice/cut', { endpoint: through })), /^POST HEAD[^O]*PATCH$/);
  await expectStored('alice/cut', film);
});

test('a signed token uploads its own key and no other', async () => {
  const asAlice = new StorageClient(`${base}/storage/v1`, headers).from('homes');
  const { data } = await asAlice.createSignedUploadUrl('alice/signed');
  const signed = { endpoint: `${endpoint}/sign`, headers: { 'x-signature': data.token, 'x-upsert': 'true' } };
  await assert.rejects(upload(film, 'alice/other', signed), refusal(400, /another object/));
  await upload(film, 'alice/signed', signed);
  await expectStored('alice/signed', film);
  await assert.rejects(upload(film, 'alice/signed', { ...signed, retryDelays: [] }), refusal(409, /already exists/));
});

test("GraphQL's token uploads an object's image", async () => {
  const ask = async (query) => {
    const { data, errors } = await api('POST', '/graphql', { query }, userKey);
    assert.equal(errors, undefined);
    return Object.values(data)[0];
  };
  const { id } = await ask('mutation { saveObject(input: {name: "Lamp"}) { id } }');
  const { bucket, path, token } = await ask(`mutation { signImageUpload(objectId: "${id}") { bucket path token } }`);
  await upload(flat(RED), path, {
    endpoint: `${endpoint}/sign`,
    headers: { 'x-signature': token },
    metadata: { bucketName: bucket, contentType: 'image/png' },
    chunkSize: 300,
  });
  const { object } = await api('POST', `/register-image/${id}`, { storage_path: path }, userKey);
  await expectPNG(await fetch(object.mainImageUrl), 400, 200, RED);
});
