// Runs twice: to kill a server in the middle of an upload, and to go on with it through another.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';

import { base } from './helpers.js';
import { expectStored, MiB, noise, upload } from './tus.js';

const { SERVER_PID: serverPID, ADDRESS_FILE: addressFile } = process.env;
const film = noise(20 * MiB);

async function killMidway() {
  let chunks = 0;
  const onChunkComplete = (sending) => {
    chunks++;
    writeFileSync(addressFile, new URL(sending.url).pathname);
  };
  const onProgress = (sent) => {
    if (chunks !== 2 || sent <= 12 * MiB) return;
    chunks++;
    process.kill(Number(serverPID), 'SIGKILL');
  };
  await assert.rejects(upload(film, 'alice/film', { onChunkComplete, onProgress, retryDelays: [] }), /upload chunk/);
}

async function resume() {
  const [first] = await upload(film, 'alice/film', { uploadUrl: base + readFileSync(addressFile) });
  assert.deepEqual([first.method, first.status], ['HEAD', 200]);
  assert.ok(first.offset >= 12 * MiB && first.offset < film.length, `resumed at ${first.offset}`);
  await expectStored('alice/film', film);
}

test('an upload outlasts its server', serverPID ? killMidway : resume);
