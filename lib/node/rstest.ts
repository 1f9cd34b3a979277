// The entry for Rstest's `setupFiles: ['@x/soft-assert/rstest']`.

import './platform';
import { adaptRstest } from '../runners/rstest/adapter';

adaptRstest();
