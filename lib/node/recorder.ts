// The default instance's workings, for the farm, which carries failures between scopes.

import './platform';

export { defaultRecorder as recorder } from '../soft/recorder';
