// `require('@x/soft-assert/cucumber')`, before the other support code.

import './platform';
import '../runners/cucumber/adapter';
