// The entry for `jasmine --require=@x/soft-assert/jasmine`.

import './platform';
import '../runners/jasmine/adapter';
