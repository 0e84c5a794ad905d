import assert from 'node:assert/strict';
import { deflateSync, gzipSync, inflateSync } from 'node:zlib';

export const { REFRACT_URL: base, SERVICE_KEY: serviceKey, USER_KEY: userKey } = process.env;
export const RED = [220, 30, 30];
export const GREEN = [30, 180, 60];
export const BLUE = [30, 60, 220];
export const YELLOW = [240, 220, 40];

// A gzip file ends in its content's CRC-32, and Debian's Node has no other way to one.
const crc32 = (data) => gzipSync(data).subarray(-8).readUInt32LE();

export function png(width, height, colourAt) {
  const chunk = (type, data) => {
    const body = Buffer.concat([Buffer.from(type), data]);
    const frame = Buffer.alloc(body.length + 8);
    frame.writeUInt32BE(data.length);
    body.copy(frame, 4);
    frame.writeUInt32BE(crc32(body), body.length + 4);
    return frame;
  };
  const header = Buffer.from([0, 0, 0, 0, 0, 0, 0, 0, 8, 2, 0, 0, 0]);
  const rows = Buffer.alloc((3 * width + 1) * height);
  header.writeUInt32BE(width);
  header.writeUInt32BE(height, 4);
  for (let y = 0; y < height; y++) {
    const firstPixel = y * (3 * width + 1) + 1;
    for (let x = 0; x < width; x++) rows.set(colourAt(x, y), firstPixel + 3 * x);
  }
  return Buffer.concat([
    Buffer.from('\x89PNG\r\n\x1a\n', 'latin1'),
    chunk('IHDR', header),
    chunk('IDAT', deflateSync(rows)),
    chunk('IEND', Buffer.alloc(0)),
  ]);
}

export const flat = (colour, width = 400, height = 200) => png(width, height, () => colour);
export const quadrants = (width, height) =>
  png(width, height, (x, y) => [RED, GREEN, BLUE, YELLOW][(x >= width / 2) + 2 * (y >= height / 2)]);

/** Reads a PNG's size and its first pixel, which no row filter changes. */
export async function readPNG(body) {
  const file = Buffer.from(await body.arrayBuffer());
  const data = [];
  let palette;
  for (let at = 8; at < file.length; at += 12 + file.readUInt32BE(at)) {
    const type = file.toString('latin1', at + 4, at + 8);
    const content = file.subarray(at + 8, at + 8 + file.readUInt32BE(at));
    if (type === 'IDAT') data.push(content);
    if (type === 'PLTE') palette = content;
  }
  const size = [file.readUInt32BE(16), file.readUInt32BE(20)];
  const firstRow = inflateSync(Buffer.concat(data)).subarray(1);
  const bitDepth = file[24];
  const firstColour = palette ? palette.subarray(3 * (firstRow[0] >> (8 - bitDepth))) : firstRow;
  return { size, colour: [...firstColour.subarray(0, 3)] };
}

export async function expectPNG(body, width, height, colour) {
  assert.deepEqual(await readPNG(body), { size: [width, height], colour });
}

export async function api(method, path, body, token = serviceKey) {
  const raw = Buffer.isBuffer(body);
  const response = await fetch(base + path, {
    method,
    body: raw ? body : JSON.stringify(body),
    headers: { authorization: `Bearer ${token}`, 'content-type': raw ? 'image/png' : 'application/json' },
  });
  assert.ok(response.ok, `${method} ${path}: ${await response.clone().text()}`);
  return response.json();
}
