// The entry for Jest's `setupFilesAfterEnv: ['@x/soft-assert/jest']`.

import './platform';
import '../runners/jest/adapter';
