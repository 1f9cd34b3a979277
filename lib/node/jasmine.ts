// `jasmine --require=@x/soft-assert/jasmine`

import './host';
import '../runners/jasmine/adapter';
