// `node --import @x/soft-assert/node-test --test`

import './host';
import '../runners/node-test/adapter';
