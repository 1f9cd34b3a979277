// The package's root in a browser. scripts/bundle-browser.js bundles this file.

import './platform';

export * from '../soft/api';
export * from './no-farm';
export { Worker as default } from './no-farm';
