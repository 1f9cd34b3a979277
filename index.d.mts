export * from './index.js';
export { Worker as default } from './index.js';
