// `require('@x/soft-assert/cucumber')`, before the other support code.

import './host';
import '../runners/cucumber/adapter';
