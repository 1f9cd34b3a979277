// What `#storybook` resolves to in a browser. It serves Storybook's own page, and stories that
// Vitest runs in browser mode.

import './platform';
import { adaptStore } from '../runners/storybook/adapter';
import { createAnnotations, type Annotations, type Expect } from '../runners/storybook/annotations';
import { RUNTIME_SCRIPT, type StoryStore } from '../runners/storybook/internals';
import { scopeBodies } from '../runners/vitest/adapter';
import { browserRunner, type Runner, type Task } from '../runners/vitest/internals';
import { shared } from '../shared';
import { snapshotValues } from '../soft/value-snapshot';
import type { CallSite } from '../soft/stack';
import { adapterFeatures } from './adapter-features';
import { mapToSource, fetchSourceMaps } from './source-maps';
import { enableVitestFeatures, withAsyncTrace } from './vitest-features';

/**
 * Like `mapToSource`, but gives Storybook's own code a path in node_modules, so that a report
 * prefers the user's lines.
 */
function mapToStorySource(served: CallSite): CallSite {
  const callSite = mapToSource(served);
  return RUNTIME_SCRIPT.test(callSite.file)
    ? { ...callSite, file: 'node_modules/storybook' }
    : callSite;
}

/**
 * Under Vitest a story is a test, which gets a scope here unless our Vitest adapter has given it
 * one. `getTestFn` is a static method of Vitest's runner from version 4.1.
 */
function scopeStories(runner: Runner): void {
  const { getTestFn } = runner.constructor as { getTestFn?(task: Task): () => unknown };
  if (getTestFn) scopeBodies(runner, { getFn: getTestFn, withAsyncTrace });
}

export function adaptStorybook(expect: Expect, Store: { prototype: object }): Annotations {
  shared('storybook adapter', () => {
    const runner = browserRunner();
    if (runner) {
      enableVitestFeatures();
      return scopeStories(runner);
    }
    Object.assign(adapterFeatures, { mapToSource: mapToStorySource, snapshotValues });
    adaptStore(Store.prototype as StoryStore, fetchSourceMaps);
  });
  return createAnnotations(expect);
}
