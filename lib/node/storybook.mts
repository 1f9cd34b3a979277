// What `#storybook` resolves to on Node, for stories that a test runner runs there. It only adds
// the annotations. That runner's own adapter gives each story its scope.

import { createRequire } from 'node:module';
import type { Annotations, Expect } from '../runners/storybook/annotations.js';

// Load through Node's `require`, so that these are the same modules that the tests get, whether or
// not Vite transforms this file.
const require = createRequire(import.meta.url);
require('./platform.js');
const { createAnnotations } =
  require('../runners/storybook/annotations.js') as typeof import('../runners/storybook/annotations.js');

/** `Store` is unused here. It is declared to match the function in ../browser/storybook.ts. */
export const adaptStorybook: (expect: Expect, Store: { prototype: object }) => Annotations =
  createAnnotations;
