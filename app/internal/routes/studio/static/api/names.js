/** @typedef {{ bucket: string, key: string }} Ref */

/** @type {(image: Ref) => string} */
export const pathOf = ({ bucket, key }) => `${bucket}/${key}`.split('/').map(encodeURIComponent).join('/');

/** @type {(image: Ref) => string} */
export const nameOf = ({ key }) => key.slice(key.lastIndexOf('/') + 1);

/** @type {(image: Ref) => string} */
export const folderOf = ({ key }) => key.slice(0, key.lastIndexOf('/') + 1);

/** @type {(a: Ref, b: Ref) => boolean} */
export const isSame = (a, b) => a.bucket === b.bucket && a.key === b.key;
