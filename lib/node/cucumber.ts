// The entry for `require('@x/soft-assert/cucumber')`, which goes before the other support code.

import './platform';
import '../runners/cucumber/adapter';
