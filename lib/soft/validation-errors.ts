// The errors for a bad argument or option of soft assertions. They format the value through the
// platform, because lib/validate.ts needs Node.

import { type CodedError, mustBe } from '../errors';
import { platform } from './platform';

export function invalidArgument(name: string, allowed: string, value: unknown): CodedError {
  return mustBe('ERR_INVALID_ARGUMENT', name, allowed, platform.formatValue(value, 'brief'));
}

export function invalidOption(name: string, allowed: string, value: unknown): CodedError {
  return mustBe('ERR_INVALID_OPTION', name, allowed, platform.formatValue(value, 'brief'));
}
