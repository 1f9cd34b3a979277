import { type CodedError, mustBe } from '../errors';
import { host } from './host';

export function invalidArgument(name: string, allowed: string, value: unknown): CodedError {
  return mustBe('ERR_INVALID_ARGUMENT', name, allowed, host.print(value, 'brief'));
}

export function invalidOption(name: string, allowed: string, value: unknown): CodedError {
  return mustBe('ERR_INVALID_OPTION', name, allowed, host.print(value, 'brief'));
}
