// The entry for `deno test --preload npm:@x/soft-assert/deno`.

import './platform';
import '../runners/deno/adapter';
