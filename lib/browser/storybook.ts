// The Storybook adapter, for its own page and for stories that Vitest runs in a browser.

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

function mapToStorySource(served: CallSite): CallSite {
  const callSite = mapToSource(served);
  return RUNTIME_SCRIPT.test(callSite.file)
    ? { ...callSite, file: 'node_modules/storybook' }
    : callSite;
}

/** Under Vitest a story is a test, which gets a scope here unless an adapter has given it one. */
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
