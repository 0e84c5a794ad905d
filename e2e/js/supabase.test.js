import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { test } from 'node:test';

import { StorageClient } from '@supabase/storage-js';

import { base, BLUE, expectPNG, flat, GREEN, RED, serviceKey, userKey } from './helpers.js';

const clientOf = (key) => new StorageClient(`${base}/storage/v1`, { apikey: key, Authorization: `Bearer ${key}` });
const storage = clientOf(serviceKey);
const photos = storage.from('photos');
const vault = storage.from('vault');
const asPNG = { contentType: 'image/png' };
const names = (rows) => rows.map((row) => row.name);

async function ok(call) {
  const { data, error } = await call;
  assert.equal(error, null);
  return data;
}

async function refused(call, statusCode, message = /./) {
  const { error } = await call;
  assert.deepEqual([error?.status, error?.statusCode], [400, statusCode]);
  assert.match(error.message, message);
}

test('buckets', async () => {
  assert.deepEqual(await ok(storage.createBucket('photos', { public: true })), { name: 'photos' });
  for (const name of ['vault', 'homes', 'lists']) await ok(storage.createBucket(name));
  await refused(storage.createBucket('photos'), '409');
  await refused(storage.createBucket('My Photos'), '400', /lower-case/);
  await refused(storage.createBucket('refract-system'), '400');
  await refused(storage.createBucket('huge', { fileSizeLimit: '9GB' }), '413');
  await refused(storage.getBucket('absent'), '404');

  await ok(storage.createBucket('small', { fileSizeLimit: '1.5kB', allowedMimeTypes: ['image/*'] }));
  await ok(storage.updateBucket('small', { public: true }));
  const { id, public: isPublic, file_size_limit, allowed_mime_types } = await ok(storage.getBucket('small'));
  assert.deepEqual([id, isPublic, file_size_limit, allowed_mime_types], ['small', true, 1500, ['image/*']]);
  assert.deepEqual(names(await ok(storage.listBuckets())), ['homes', 'lists', 'photos', 'small', 'vault']);
  const secondPage = { search: 'S', sortColumn: 'name', sortOrder: 'desc', limit: 2, offset: 1 };
  assert.deepEqual(names(await ok(storage.listBuckets(secondPage))), ['photos', 'lists']);
});

test("a bucket's limits", async () => {
  const small = storage.from('small');
  const exact = Buffer.concat([flat(RED, 9, 9)], 1500);
  await ok(small.upload('exact.png', exact, asPNG));
  await refused(small.update('exact.png', Buffer.concat([exact], 1501), asPNG), '413');
  await refused(small.upload('form.png', new Blob([Buffer.concat([exact], 5e6)], { type: 'image/png' })), '413');
  await refused(small.upload('notes.txt', 'text'), '415', /text\/plain/);
  await refused(small.upload('fake.png', '<html>', asPNG), '415', /not an image/);
  await ok(small.upload('dir/.emptyFolderPlaceholder', ''));
  assert.deepEqual(names(await ok(small.list())), ['dir', 'exact.png']);

  await refused(storage.deleteBucket('small'), '409', /not empty/);
  await ok(storage.emptyBucket('small'));
  await ok(storage.deleteBucket('small'));
  await refused(small.upload('a.png', exact, asPNG), '404', /Bucket not found/);
});

test('every kind of body uploads', async () => {
  const file = flat(RED);
  const form = new FormData();
  form.append('file', new Blob([file], { type: 'image/png' }), 'a.png');
  const bodies = {
    buffer: file,
    blob: new Blob([file], { type: 'image/png' }),
    file: new File([file], 'é.png', { type: 'image/png' }),
    form,
    stream: Readable.from([file.subarray(0, 99), file.subarray(99)]),
  };
  for (const [kind, body] of Object.entries(bodies)) {
    const path = `kinds/${kind} é+猫.png`;
    const metadata = { kind, note: 'ü'.repeat(kind === 'blob' ? 9000 : 3) };
    const uploaded = await ok(photos.upload(path, body, { ...asPNG, cacheControl: '77', metadata, duplex: 'half' }));
    assert.equal(uploaded.fullPath, `photos/${path}`);
    const downloaded = await ok(photos.download(path));
    assert.deepEqual(Buffer.from(await downloaded.arrayBuffer()), file);
    const info = await ok(photos.info(path));
    assert.deepEqual(
      [info.id, info.size, info.contentType, info.cacheControl, info.metadata],
      [uploaded.id, file.length, 'image/png', 'max-age=77', metadata],
    );
    const { headers } = await fetch(photos.getPublicUrl(path).data.publicUrl);
    assert.deepEqual(
      [headers.get('etag'), headers.get('cache-control'), headers.get('x-robots-tag')],
      [info.etag, 'max-age=77', 'none'],
    );
  }
  await ok(photos.upload('page.html', '<script>1</script>', { contentType: 'text/html' }));
  const { headers } = await fetch(photos.getPublicUrl('page.html', { download: 'a b.html' }).data.publicUrl);
  assert.deepEqual(
    [headers.get('content-type'), headers.get('content-disposition')],
    ['text/plain', 'attachment; filename="a b.html"'],
  );
});

test('the very next render shows a write', async () => {
  const url = photos.getPublicUrl('a.png', { transform: { width: 100, format: 'origin' } }).data.publicUrl;
  assert.equal((await fetch(url)).status, 400);
  assert.equal((await photos.exists('a.png')).data, false);
  const { id } = await ok(photos.upload('a.png', flat(RED), asPNG));
  assert.equal(await ok(photos.exists('a.png')), true);
  await expectPNG(await fetch(url), 100, 50, RED);
  await refused(photos.upload('a.png', flat(BLUE), asPNG), '409');
  assert.equal((await ok(photos.upload('a.png', flat(GREEN), { ...asPNG, upsert: true }))).id, id);
  await expectPNG(await fetch(url), 100, 50, GREEN);
  await ok(photos.update('a.png', flat(BLUE), asPNG));
  await expectPNG(await ok(photos.download('a.png', { transform: { width: 20, height: 30 } })), 20, 30, BLUE);
  assert.deepEqual(names(await ok(photos.remove(['a.png', 'absent.png']))), ['a.png']);
  assert.equal((await (await fetch(url)).json()).code, 'NoSuchKey');
  assert.deepEqual(await ok(photos.remove(['a.png'])), []);
});

test('of racing creates exactly one wins', async () => {
  const results = await Promise.all([...'01234567'].map((n) => photos.upload('raced', n.repeat(200_000))));
  assert.deepEqual(results.map(({ error }) => error?.statusCode).sort(), [...Array(7).fill('409'), undefined]);
  const winner = results.findIndex(({ error }) => !error);
  const stored = await ok(photos.download('raced'));
  assert.equal(await stored.text(), String(winner).repeat(200_000));
});

test('move and copy', async () => {
  const { id } = await ok(photos.upload('from.png', flat(RED), { ...asPNG, metadata: { a: 1 } }));
  assert.deepEqual(await ok(photos.copy('from.png', 'copy.png')), { path: 'photos/copy.png' });
  await refused(photos.copy('from.png', 'copy.png'), '409');
  await refused(photos.move('from.png', 'copy.png'), '409');
  await ok(photos.move('from.png', 'from.png'));
  await refused(photos.move('absent.png', 'absent.png'), '404');
  await refused(photos.move('absent.png', 'x.png'), '404');
  await ok(photos.move('from.png', 'moved/to.png', { destinationBucket: 'vault' }));
  const moved = await ok(vault.info('moved/to.png'));
  const copied = await ok(photos.info('copy.png'));
  assert.deepEqual([moved.id, moved.metadata, copied.metadata, copied.id === id], [id, { a: 1 }, { a: 1 }, false]);
  await refused(photos.info('from.png'), '404');
});

test('signed URLs', async () => {
  const path = 'a b+é.png';
  const { token, signedUrl } = await ok(vault.createSignedUploadUrl(path));
  assert.match(signedUrl, /\/storage\/v1\/object\/upload\/sign\/vault\//);
  const anonymous = new StorageClient(`${base}/storage/v1`).from('vault');
  await refused(anonymous.uploadToSignedUrl('other.png', token, flat(RED), asPNG), '400');
  await ok(anonymous.uploadToSignedUrl(path, token, new Blob([flat(RED)], { type: 'image/png' })));
  await refused(anonymous.uploadToSignedUrl(path, token, flat(BLUE), { ...asPNG, upsert: true }), '409');
  await refused(vault.createSignedUploadUrl(path), '409');
  assert.equal((await (await fetch(vault.getPublicUrl(path).data.publicUrl)).json()).code, 'NoSuchBucket');

  const whole = await ok(vault.createSignedUrl(path, 60));
  await expectPNG(await fetch(whole.signedUrl), 400, 200, RED);
  const transform = { width: 50, height: 40, resize: 'fill', format: 'origin' };
  const thumbnail = await ok(vault.createSignedUrl(path, 60, { transform }));
  await expectPNG(await fetch(thumbnail.signedUrl, { headers: { accept: 'image/webp' } }), 50, 40, RED);
  const claims = JSON.parse(Buffer.from(thumbnail.signedUrl.split('.').at(-2), 'base64url'));
  assert.deepEqual(
    [claims.url, claims.scope, claims.exp - claims.iat, claims.transformations],
    [`vault/${path}`, 'download', 60, 'height:40,width:50,resize:fill,format:origin'],
  );
  await refused(vault.createSignedUrl('absent.png', 60), '404');
  await refused(vault.createSignedUrl(path, 0), '400', /expiresIn/);

  const [present, absent] = await ok(vault.createSignedUrls([path, 'absent.png'], 60));
  await expectPNG(await fetch(present.signedUrl), 400, 200, RED);
  assert.deepEqual([absent.path, absent.signedUrl, typeof absent.error], ['absent.png', null, 'string']);
});

test('listing', async () => {
  const lists = storage.from('lists');
  for (const key of ['Top/b.txt', 'Top/A.txt', 'Top/sub/deep.txt', 'Top/ab.txt', 'other.txt']) {
    await ok(lists.upload(key, key));
    // Some stores keep only whole seconds.
    await new Promise((resolve) => setTimeout(resolve, 1050));
  }
  const rows = await ok(lists.list('top'));
  assert.deepEqual(names(rows), ['A.txt', 'ab.txt', 'b.txt', 'sub']);
  assert.deepEqual(
    [rows[0].metadata.size, rows[0].metadata.mimetype, rows[3].id],
    [9, 'text/plain;charset=UTF-8', null],
  );
  const listed = async (prefix, options) => names(await ok(lists.list(prefix, options)));
  assert.deepEqual(await listed('Top/', { search: 'a', limit: 1, offset: 1 }), ['ab.txt']);
  assert.deepEqual(await listed('', { search: 'top/sub/DE' }), ['Top/sub/deep.txt']);
  const newestFirst = await listed('Top', { sortBy: { column: 'created_at', order: 'desc' } });
  assert.deepEqual(newestFirst, ['sub', 'ab.txt', 'A.txt', 'b.txt']);
  assert.deepEqual(await listed('Top', { limit: 1, sortBy: { column: 'Name', order: ' DESC ' } }), ['sub']);
  assert.deepEqual(await ok(storage.from('absent').list()), []);

  const pages = async (options) => {
    const all = [];
    let page = { hasNext: true };
    while (page.hasNext) {
      page = await ok(lists.listV2({ ...options, limit: 2, cursor: page.nextCursor }));
      all.push(...names(page.folders), ...names(page.objects));
    }
    return all;
  };
  assert.deepEqual(await pages({}), ['Top/A.txt', 'Top/ab.txt', 'Top/b.txt', 'Top/sub/deep.txt', 'other.txt']);
  const delimited = await pages({ prefix: 'Top/', with_delimiter: true });
  assert.deepEqual(delimited, ['Top/A.txt', 'Top/ab.txt', 'Top/sub/', 'Top/b.txt']);
  const lastUpdatedFirst = await pages({ prefix: 'To', sortBy: { column: 'updated_at', order: 'desc' } });
  assert.deepEqual(lastUpdatedFirst, ['Top/ab.txt', 'Top/sub/deep.txt', 'Top/A.txt', 'Top/b.txt']);
});

test('dot names work, and a folder that is spelled exactly wins', async () => {
  const lists = storage.from('lists');
  for (const key of ['Docs/a.txt', 'docs/.keep', 'docs/.emptyFolderPlaceholder']) await ok(lists.upload(key, key));
  assert.deepEqual(names(await ok(lists.list('docs'))), ['.emptyFolderPlaceholder', '.keep']);
  assert.deepEqual(names(await ok(lists.list('Docs'))), ['a.txt']);
  assert.equal(await (await ok(lists.download('docs/.keep'))).text(), 'docs/.keep');
});

test('a user sees only their own folder', async () => {
  const own = clientOf(userKey).from('homes');
  await ok(storage.from('homes').upload('bob/a.txt', 'b'));
  await ok(own.upload('alice/a.txt', 'a'));
  await refused(own.upload('bob/b.txt', 'a'), '403');
  await refused(own.move('alice/a.txt', 'bob/b.txt'), '403');
  assert.deepEqual(names(await ok(own.list())), ['alice']);
  assert.deepEqual(names((await ok(own.listV2())).objects), ['alice/a.txt']);
  assert.deepEqual(names(await ok(clientOf(userKey).listBuckets())), ['homes']);
  const removed = await ok(own.remove(['alice/a.txt', 'bob/a.txt']));
  assert.equal(removed.map((row) => row.owner).join(), 'alice');
});

test('API keys stand for their roles, as the bearer or in apikey alone', async () => {
  const { SECRET_KEY: secret, PUBLISHABLE_KEY: publishable } = process.env;
  const sending = (headers) => new StorageClient(`${base}/storage/v1`, headers);
  await ok(clientOf(secret).from('vault').upload('keyed.txt', 'a'));
  assert.equal((await ok(sending({ apikey: secret }).from('vault').info('keyed.txt'))).size, 1);
  assert.equal((await fetch(`${base}/img/vault/keyed.txt`, { headers: { apikey: secret } })).status, 200);

  const anon = clientOf(publishable);
  await expectPNG(await ok(anon.from('photos').download('copy.png', { transform: { width: 8 } })), 8, 4, RED);
  assert.deepEqual(await ok(anon.from('vault').list()), []);
  await refused(anon.from('vault').upload('anon.txt', 'a'), '403');
  await refused(clientOf('sb_secret_of_another_project').listBuckets(), '403', /secret-keys/);

  const signedIn = sending({ apikey: secret, Authorization: `Bearer ${userKey}` });
  assert.deepEqual(names(await ok(signedIn.listBuckets())), ['homes']);
});

test('purging', async () => {
  const url = photos.getPublicUrl('copy.png', { transform: { width: 10 } }).data.publicUrl;
  for (const purge of [() => photos.purgeCache('copy.png'), () => storage.purgeBucketCache('photos')]) {
    await fetch(url);
    assert.deepEqual(await ok(purge()), { message: 'success' });
    assert.equal((await fetch(url)).headers.get('cache-status'), 'refract; fwd=miss');
  }
});
