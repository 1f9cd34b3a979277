// The package's root, for a browser.

import './platform';

export * from '../soft/api';
export * from './no-farm';
export { Worker as default } from './no-farm';
