// Soft assertions, ready for use on Node.

import './host';

export * from '../soft/api';
