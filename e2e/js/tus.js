import assert from 'node:assert/strict';
import { createCipheriv } from 'node:crypto';

import { StorageClient } from '@supabase/storage-js';
import { Upload } from 'tus-js-client';

import { base, serviceKey, userKey } from './helpers.js';

export const MiB = 1 << 20;
export const endpoint = `${base}/storage/v1/upload/resumable`;
export const storage = new StorageClient(`${base}/storage/v1`, { Authorization: `Bearer ${serviceKey}` });

/** Returns bytes that never repeat, and are the same in each run. */
export const noise = (length) =>
  createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16)).update(Buffer.alloc(length));

/** Uploads as Supabase's guide does, and returns each request that was answered. */
export function upload(file, objectName, { metadata, ...options } = {}) {
  const exchanges = [];
  return new Promise((resolve, reject) => {
    const sending = new Upload(file, {
      endpoint,
      retryDelays: [0, 100, 300, 1000, 3000],
      headers: { authorization: `Bearer ${userKey}`, 'x-upsert': 'true' },
      uploadDataDuringCreation: true,
      removeFingerprintOnSuccess: true,
      metadata: { bucketName: 'homes', objectName, contentType: 'video/mp4', cacheControl: 3600, ...metadata },
      chunkSize: 6 * MiB,
      onError: reject,
      onSuccess: () => resolve(exchanges),
      onAfterResponse: (request, response) => {
        const offset = Number(response.getHeader('Upload-Offset'));
        exchanges.push({ method: request.getMethod(), status: response.getStatus(), offset });
      },
      ...options,
      onChunkComplete: () => options.onChunkComplete?.(sending, resolve),
    });
    sending.findPreviousUploads().then((previous) => {
      if (previous.length) sending.resumeFromPreviousUpload(previous[0]);
      sending.start();
    }, reject);
  });
}

export async function expectStored(key, content, bucket = 'homes') {
  const { data, error } = await storage.from(bucket).download(key);
  assert.ifError(error);
  assert.ok(content.equals(Buffer.from(await data.arrayBuffer())), `${key} differs`);
}

export const refusal = (status, message) => (error) => {
  assert.equal(error.originalResponse?.getStatus(), status, error.message);
  assert.match(error.originalResponse.getBody(), message);
  return true;
};
