// The default `Recorder`, with the platform for Node loaded. The farm and the remote host use it to
// record the soft failures that workers send.

import './platform';

export { defaultRecorder as recorder } from '../soft/recorder';
