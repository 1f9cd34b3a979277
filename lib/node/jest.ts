// `setupFilesAfterEnv: ['@x/soft-assert/jest']`

import './platform';
import '../runners/jest/adapter';
