// Reads and validates the runner's options. Each of these places overrides the one before it:
// `runner: [name, options]`, the project's `testEnvironmentOptions`, and the file's docblock. The
// second overrides the first because it can also be given on the command line.

import { relative } from 'node:path';
import { propertyOf } from '../../errors';
import { KEEP_WARM_RULES } from '../../farm/keep/options';
import { checkTimeout, invalid } from '../../validate';
import { warnOnce } from '../../warn-once';
import { isInspectorOpen } from '../inspector';
import type { ProjectConfig, Test } from '../stock';
import { type Docblock, docblockReader } from './docblock';
import { isNearMiss } from './near-miss';

export interface Options {
  /** The time limit for one test file in milliseconds, or undefined if there is none. */
  fileTimeout: number | undefined;
  /** Whether compiled code and more is kept between test files (see ../reuse/runtime.ts). */
  reuseCode: boolean;
  /** The farm's option. It is undefined if the variable is to decide, and has no effect in a file. */
  keepWarm: number | undefined;
  keepWarmFiles: (string | URL)[];
}

const NAMES = ['fileTimeout', 'reuseCode', 'keepWarm', 'keepWarmFiles'];

/** Only known prefixes are dropped, since `profileTimeout` also ends with an option's name. */
const intendedName = (given: string): string | undefined =>
  NAMES.findLast((name) => isNearMiss(given.replace(/^(jest|test|per|max)+/i, ''), name));

/** Returns what to write instead, if a pragma was meant for the runner and has no effect. */
function adviceForPragma(pragma: string, text: string | string[] = ''): string | undefined {
  const words = String(text).match(/[\w-]+(?=["']?\s*:)/g) ?? [];
  const mentioned = words.map(intendedName).find(Boolean);
  if (pragma === 'jest-environment-options') {
    return mentioned && Array.isArray(text)
      ? 'Jest reads none if there are several, so merge them into one.'
      : undefined;
  }
  // A pragma such as `@example` may mention an option without trying to set it.
  const intended = intendedName(pragma) ?? (/jest|env|option/i.test(pragma) && mentioned);
  return intended ? `Write @jest-environment-options {"${intended}": ...}` : undefined;
}

/**
 * Returns `defaults`, overridden by the options that one place has. Throws for a bad value.
 *
 * @param describe Turns an option's name into a text that also names the place.
 * @param isShared Whether the place also holds the options of the test environment.
 */
function override(
  defaults: Options,
  given: unknown,
  describe: (name: string) => string,
  isShared = true,
): Options {
  const values = Object(given) as Record<string, unknown>;
  for (const name of Object.keys(values).filter((name) => !NAMES.includes(name))) {
    const intended = intendedName(name);
    const advice = intended ? `Did you mean ${intended}?` : `It has ${NAMES.join(', ')}.`;
    if (intended || !isShared)
      warnOnce(`@x/soft-assert/jest-runner ignores ${describe(name)}. ${advice}`);
  }
  const { fileTimeout: limit = defaults.fileTimeout } = values;
  // Docblocks, package.json and the command line hold JSON, which has no Infinity.
  const fileTimeout = limit === 'Infinity' ? Infinity : limit;
  // Released versions accept null, so it must not end the run.
  if (values.reuseCode === null)
    warnOnce(
      `@x/soft-assert/jest-runner ignores ${describe('reuseCode')}. Write true or false, not null.`,
    );
  const reuseCode = values.reuseCode ?? defaults.reuseCode;
  checkTimeout(describe('fileTimeout'), fileTimeout);
  if (typeof reuseCode !== 'boolean')
    throw invalid('ERR_INVALID_OPTION', describe('reuseCode'), 'a boolean', reuseCode);
  const keeping = {
    keepWarm: values.keepWarm ?? defaults.keepWarm,
    keepWarmFiles: values.keepWarmFiles ?? defaults.keepWarmFiles,
  } as Pick<Options, keyof typeof KEEP_WARM_RULES>;
  for (const [name, [allowed, isValid]] of Object.entries(KEEP_WARM_RULES)) {
    const value = propertyOf(keeping, name);
    if (value !== undefined && !isValid(value))
      throw invalid('ERR_INVALID_OPTION', describe(name), allowed, value);
  }
  return { fileTimeout: fileTimeout === Infinity ? undefined : fileTimeout, reuseCode, ...keeping };
}

/** Turns off the options that would get in the way of a debugger, or of `--detectLeaks`. */
function restrict(options: Options, config: ProjectConfig): Options {
  // A file that is paused at a breakpoint must not be stopped. A deadline would also move it to a
  // worker, to which the debugger is not attached.
  if (isInspectorOpen())
    return { ...options, fileTimeout: undefined, reuseCode: false, keepWarm: 0 };
  // V8 may keep a test's context alive for a while through shared compiled code, and
  // `--detectLeaks` would report that as a leak.
  return config.detectLeaks ? { ...options, reuseCode: false, keepWarm: 0 } : options;
}

/** Its methods throw `ERR_INVALID_OPTION` for a bad value, even one that is overridden. */
export class OptionReader {
  private readonly defaults: Options;
  private readonly readDocblock: (path: string) => Docblock;
  private readonly byProject = new Map<ProjectConfig, Options>();

  /** @param runnerOptions The second element of `runner: [name, options]`, if there is one. */
  constructor(
    stockPath: string,
    private readonly rootDir: string,
    runnerOptions: unknown,
  ) {
    this.readDocblock = docblockReader(stockPath);
    this.defaults = override(
      { fileTimeout: undefined, reuseCode: true, keepWarm: undefined, keepWarmFiles: [] },
      runnerOptions,
      (name) => `${name} in runner: [name, options]`,
      false,
    );
  }

  forProject(config: ProjectConfig): Options {
    return restrict(this.configured(config), config);
  }

  forFile({ path, context: { config } }: Test): Options {
    const { pragmas, environmentOptions } = this.readDocblock(path);
    if (Object.keys(pragmas).length === 0) return this.forProject(config);
    const place = `in the docblock of ${relative(this.rootDir, path)}`;
    for (const [pragma, text] of Object.entries(pragmas)) {
      const advice = adviceForPragma(pragma, text);
      if (advice) warnOnce(`@x/soft-assert/jest-runner ignores @${pragma} ${place}. ${advice}`);
    }
    const describe = (name: string): string => `${name} ${place}`;
    for (const name of Object.keys(KEEP_WARM_RULES)) {
      if (propertyOf(environmentOptions, name) === undefined) continue;
      const advice = "It applies to whole runs, so put it in Jest's configuration.";
      warnOnce(`@x/soft-assert/jest-runner ignores ${describe(name)}. ${advice}`);
    }
    return restrict(override(this.configured(config), environmentOptions, describe), config);
  }

  private configured(config: ProjectConfig): Options {
    const describe = (name: string): string => `testEnvironmentOptions.${name}`;
    const options =
      this.byProject.get(config) ??
      override(this.defaults, config.testEnvironmentOptions, describe);
    this.byProject.set(config, options);
    return options;
  }
}
