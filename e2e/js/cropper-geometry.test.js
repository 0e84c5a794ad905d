import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';

import * as geometry from '../../app/internal/routes/studio/static/cropper/geometry.js';

const size = (w, h) => ({ w, h });
const sides = ({ w, h }) => [w, h];
const place = ({ x, y }) => [x, y];
const sourceAt = (x, y, image, degrees) => place(geometry.source({ x, y }, image, degrees));

function fromBox(w, h, degrees, x, y) {
  const whole = geometry.bounds(size(w, h), degrees);
  return sourceAt(x - whole.w / 2, y - whole.h / 2, size(w, h), degrees);
}

/** Our function for each function of the croppers that made the vectors. */
const ports = {
  computeCropSize: (w, h, degrees) => sides(geometry.largestCrop(size(w, h), degrees)),
  clampCropDims: (cw, ch, w, h, degrees, lw, lh) =>
    sides(geometry.clampSize(size(cw, ch), size(w, h), degrees, size(lw, lh))),
  findMaxRotation: (w, h, lw, lh, cw, ch) => [geometry.maxRotation(size(w, h), size(lw, lh), cw && size(cw, ch))],
  clampOffset: (x, y, cw, ch, w, h, degrees) =>
    place(geometry.clampOffset({ x, y, w: cw, h: ch }, size(w, h), degrees)),
  contains: (x, y, cw, ch, w, h, degrees) => [
    Number(geometry.contains({ x, y, w: cw, h: ch }, size(w, h), degrees, 0.5)),
  ],
  logSize: (side, base) => [geometry.logSize(side, base)],
  squareCrop(w, h) {
    const square = geometry.largestSquare(size(w, h));
    return [square.x / w, square.y / h, square.w / w, square.h / h].map((share) => 100 * share);
  },
  fromImageCropper: (w, h, view, quarter, fine, x, y) =>
    sourceAt((x * w) / view, (y * w) / view, size(w, h), quarter + fine),
  fromCropperJS: fromBox,
  fromEasyCrop: fromBox,
  fromImageCrop: (w, h, degrees, x, y) => sourceAt((x / 100 - 0.5) * w, (y / 100 - 0.5) * h, size(w, h), degrees),
};

test("the cropper's geometry passes the Go package's vectors", () => {
  const { tolerance, vectors } = JSON.parse(readFileSync(process.env.VECTORS, 'utf8'));
  assert.ok(vectors.length > 0);
  const agrees = ({ fn, out, got }) => {
    const allowed = tolerance[fn] ?? tolerance.default;
    return out.every((want, i) => Math.abs(got[i] - want) <= allowed);
  };
  const results = vectors.map((vector) => ({ ...vector, got: ports[vector.fn](...vector.in) }));
  const wrong = results.filter((result) => !agrees(result)).map((result) => JSON.stringify(result));
  assert.deepEqual(wrong, []);
});
