// The Storybook adapter, for its own page and for stories that Vitest runs in a browser.

import './host';
import { adaptStore, type StoryStore } from '../runners/storybook/adapter';
import { annotate, type Annotations, type Expect } from '../runners/storybook/annotations';
import { scopeBodies } from '../runners/vitest/adapter';
import { browserRunner, type Runner, type Task } from '../runners/vitest/tasks';
import { shared } from '../shared';
import { rememberValues } from '../soft/memory';
import type { Place } from '../soft/stack';
import { extras } from './extras';
import { original, readMaps } from './source-maps';
import { equipForVitest, traced } from './vitest-extras';

/** Where webpack's builder, and a static build, have Storybook's own code. */
const RUNTIME = /\/sb-preview\/|\/assets\/iframe-[\w-]+\.js$/;

function inSource(served: Place): Place {
  const place = original(served);
  return RUNTIME.test(place.file) ? { ...place, file: 'node_modules/storybook' } : place;
}

/** Under Vitest a story is a test, which gets a scope here unless an adapter has given it one. */
function scopeStories(runner: Runner): void {
  const { getTestFn } = runner.constructor as { getTestFn?(task: Task): () => unknown };
  if (getTestFn) scopeBodies(runner, { getFn: getTestFn, traced });
}

export function adaptStorybook(expect: Expect, Store: { prototype: object }): Annotations {
  shared('storybook adapter', () => {
    const runner = browserRunner();
    if (runner) {
      equipForVitest();
      return scopeStories(runner);
    }
    Object.assign(extras, { original: inSource, rememberValues });
    adaptStore(Store.prototype as StoryStore, readMaps);
  });
  return annotate(expect);
}
