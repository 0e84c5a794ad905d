/** @typedef {typeof LABELS} Labels */

/** The cropper's texts, which a page may replace. */
export const LABELS = {
  crop: 'Crop area. Arrow keys move it; with Shift, further.',
  nw: 'Top-left corner',
  ne: 'Top-right corner',
  sw: 'Bottom-left corner',
  se: 'Bottom-right corner',
  tilt: 'Straighten',
  turn90: 'Turn 90°',
  turn180: 'Turn 180°',
  shape: 'Shape',
  free: 'Free',
  resetRotation: 'Reset rotation',
  resetCrop: 'Reset crop',
  undo: 'Undo',
  redo: 'Redo',
  tooSmall: 'The crop would be too small.',
  loading: 'Loading…',
  failed: 'The image could not be loaded.',
};
