// `setupFilesAfterEnv: ['@x/soft-assert/jest']`

import './host';
import '../runners/jest/adapter';
