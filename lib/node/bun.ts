// The entry for `bun test --preload @x/soft-assert/bun`.

import './platform';
import '../runners/bun/adapter';
