// The arithmetic of an upright crop over a turned image. It gives the results of
// the server's Go package, and is tested on the same vectors.
// X grows right, y down, and angles are degrees clockwise about the image's centre.

/** @typedef {{ w: number, h: number }} Size */
/** @typedef {{ x: number, y: number }} Point */
/** @typedef {Point & Size} Rect A rectangle by its top-left corner. */
/** @typedef {Point & Size} Crop A rectangle by the distance of its centre from the image's. */

const SLACK = 0.5;
const NEGLIGIBLE = 1e-9;

/** @type {(value: number, low: number, high: number) => number} */
export const clamp = (value, low, high) => Math.max(low, Math.min(value, high));

/** @param {number} degrees */
const radians = (degrees) => (degrees * Math.PI) / 180;

/** @type {(point: Point, degrees: number) => Point} */
export function turn({ x, y }, degrees) {
  const sin = Math.sin(radians(degrees));
  const cos = Math.cos(radians(degrees));
  return { x: x * cos - y * sin, y: x * sin + y * cos };
}

/**
 * The bounding box of a turned rectangle.
 * @type {(size: Size, degrees: number) => Size}
 */
export function bounds({ w, h }, degrees) {
  const across = turn({ x: w, y: 0 }, degrees);
  const down = turn({ x: 0, y: h }, degrees);
  return { w: Math.abs(across.x) + Math.abs(down.x), h: Math.abs(across.y) + Math.abs(down.y) };
}

/** @type {(crop: Crop, image: Size, degrees: number, tolerance?: number) => boolean} */
export function contains(crop, image, degrees, tolerance = 1e-6) {
  const centre = turn(crop, -degrees);
  const span = bounds(crop, degrees);
  return (
    Math.abs(centre.x) + span.w / 2 <= image.w / 2 + tolerance &&
    Math.abs(centre.y) + span.h / 2 <= image.h / 2 + tolerance
  );
}

/**
 * Shrinks a crop, keeping its shape, and moves it until it is inside.
 * @type {(crop: Crop, image: Size, degrees: number) => Crop}
 */
export function fit(crop, image, degrees) {
  const span = bounds(crop, degrees);
  const centre = turn(crop, -degrees);
  const scale = Math.min(1, image.w / span.w, image.h / span.h);
  const playX = (image.w - span.w * scale) / 2;
  const playY = (image.h - span.h * scale) / 2;
  const inside = { x: clamp(centre.x, -playX, playX), y: clamp(centre.y, -playY, playY) };
  return { ...turn(inside, degrees), w: crop.w * scale, h: crop.h * scale };
}

/**
 * The largest centred crop of the image's own shape.
 * @type {(image: Size, degrees: number) => Size}
 */
export function largestCrop(image, degrees) {
  return image.w && image.h ? fit({ x: 0, y: 0, ...image }, image, degrees) : { w: 0, h: 0 };
}

/** @type {(image: Size, focus?: Point) => Rect} */
export function largestSquare(image, focus = { x: 0.5, y: 0.5 }) {
  const side = Math.min(image.w, image.h);
  return {
    x: clamp(focus.x * image.w - side / 2, 0, image.w - side),
    y: clamp(focus.y * image.h - side / 2, 0, image.h - side),
    w: side,
    h: side,
  };
}

/**
 * The position in the unturned image that shows at a distance from its centre.
 * @type {(point: Point, image: Size, degrees: number) => Point}
 */
export function source(point, image, degrees) {
  const { x, y } = turn(point, -degrees);
  return { x: x + image.w / 2, y: y + image.h / 2 };
}

/**
 * The longer side that `logscale` gives, before it is held to the selection's own.
 * @type {(side: number, base: number) => number}
 */
export const logSize = (side, base) => Math.trunc(Math.log(side) / Math.log(base));

// The rest agrees with @bartgarbiak/image-cropper, and may leave a crop outside: follow it with fit.

/**
 * Shortens each side on its own.
 * @type {(size: Size, image: Size, degrees: number, least: Size) => Size}
 */
export function clampSize(size, image, degrees, least) {
  let w = Math.max(size.w, least.w);
  let h = Math.max(size.h, least.h);
  if (Math.abs(radians(degrees)) < NEGLIGIBLE) return { w: Math.min(w, image.w), h: Math.min(h, image.h) };
  const { w: cos, h: sin } = bounds({ w: 1, h: 0 }, degrees);
  /** @type {(space: number, slope: number) => number} */
  const room = (space, slope) => (slope > NEGLIGIBLE ? space / slope : Infinity);
  w = Math.max(least.w, Math.min(w, room(image.w - h * sin, cos), room(image.h - h * cos, sin)));
  h = Math.max(least.h, Math.min(h, room(image.w - w * cos, sin), room(image.h - w * sin, cos)));
  return { w, h };
}

/** @type {(crop: Crop, image: Size, degrees: number) => Point} */
export function clampOffset({ x, y, w, h }, image, degrees) {
  /** @type {(position: number, limit: number) => number} */
  const excess = (position, limit) => (Math.abs(position) > limit + SLACK ? position - Math.sign(position) * limit : 0);
  for (let step = 0; step < 8 * 4; step++) {
    const corner = turn({ x: x + (step & 1 ? w : -w) / 2, y: y + (step & 2 ? h : -h) / 2 }, -degrees);
    const back = turn({ x: excess(corner.x, image.w / 2), y: excess(corner.y, image.h / 2) }, degrees);
    x -= back.x;
    y -= back.y;
  }
  return { x, y };
}

/** @type {(image: Size, least: Size, crop?: Size) => number} */
export function maxRotation(image, least, crop) {
  let low = 0;
  let high = 45;
  for (let halving = 0; halving < 50; halving++) {
    const middle = (low + high) / 2;
    const size = crop ? clampSize(crop, image, middle, least) : largestCrop(image, middle);
    if (size.w >= least.w && size.h >= least.h) low = middle;
    else high = middle;
  }
  return Math.round(low * 10) / 10;
}
