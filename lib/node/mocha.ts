// `mocha --require @x/soft-assert/mocha`

import './host';

export { mochaHooks } from '../runners/mocha/adapter';
