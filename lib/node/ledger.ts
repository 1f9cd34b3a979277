// The default instance's workings, for the farm, which carries failures between scopes.

import './host';

export { defaultLedger as ledger } from '../soft/ledger';
