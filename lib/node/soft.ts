// The soft assertions of the package's root on Node. scripts/bundle.js bundles this file, and
// index.js loads that bundle.

import './platform';

export * from '../soft/api';
