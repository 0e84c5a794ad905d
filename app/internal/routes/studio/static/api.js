// Everything that the studio asks of the server, all of it through the public API.

export * from './api/names.js';
export * from './api/pictures.js';
export * from './api/records.js';
export * from './api/storage.js';
export * from './api/transfer.js';
export { Refusal } from './api/http.js';
