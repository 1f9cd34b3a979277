// Soft assertions, ready for use on Node.

import './platform';

export * from '../soft/api';
