// The entry for `node --import @x/soft-assert/node-test --test`.

import './platform';
import '../runners/node-test/adapter';
