import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';

import { launch, newPage } from './browser.js';
import { userKey } from './helpers.js';
import { endpoint, expectStored, MiB } from './tus.js';

const client = fileURLToPath(new URL('../../node_modules/tus-js-client/dist/tus.min.js', import.meta.url));

// Runs in the page. It pauses after a chunk, and a new Upload finds the old one in localStorage.
async function pauseAndResume([endpoint, token, length]) {
  const file = new File([Uint8Array.from({ length }, (_, i) => i % 251)], 'film.mp4');
  const answers = [];
  const send = (objectName, pauses) =>
    new Promise((resolve, reject) => {
      const upload = new window.tus.Upload(file, {
        endpoint,
        headers: { authorization: `Bearer ${token}`, 'x-upsert': 'true' },
        uploadDataDuringCreation: true,
        removeFingerprintOnSuccess: true,
        metadata: { bucketName: 'homes', objectName, contentType: 'video/mp4' },
        chunkSize: 6 << 20,
        onError: reject,
        onSuccess: resolve,
        onChunkComplete: () => pauses && upload.abort().then(resolve),
        onAfterResponse: (request, response) => answers.push(`${request.getMethod()} ${response.getStatus()}`),
      });
      upload.findPreviousUploads().then(([previous]) => {
        if (previous) upload.resumeFromPreviousUpload(previous);
        upload.start();
      });
    });
  await send('alice/film.mp4', true);
  await send('alice/film.mp4', false);
  const refused = await send('bob/film.mp4', false).catch((error) => error.originalResponse.getBody());
  return { answers, refused };
}

test("another site's page uploads, resumes and reads a refusal", async (t) => {
  const site = createServer((_, response) => response.end('<!doctype html><title>A site</title>'));
  await once(site.listen(0, '127.0.0.1'), 'listening');
  const browser = await launch();
  const page = await newPage(t, browser);
  t.after(() => browser.close().finally(() => site.close()));
  await page.goto(`http://127.0.0.1:${site.address().port}/`);
  await page.addScriptTag({ path: client });
  const length = 7 * MiB;
  assert.deepEqual(await page.evaluate(pauseAndResume, [endpoint, userKey, length]), {
    answers: ['POST 201', 'HEAD 200', 'PATCH 204', 'POST 403'],
    refused: "the bucket's policy does not allow this",
  });
  await expectStored('alice/film.mp4', Buffer.from(Uint8Array.from({ length }, (_, i) => i % 251)));
});
