// The Storybook adapter, for stories that a runner on Node runs. Its own adapter gives the scope.

import { createRequire } from 'node:module';
import type { Annotations, Expect } from '../runners/storybook/annotations.js';

const require = createRequire(import.meta.url);
require('./platform.js');
const { createAnnotations } =
  require('../runners/storybook/annotations.js') as typeof import('../runners/storybook/annotations.js');

export const adaptStorybook: (expect: Expect, Store: { prototype: object }) => Annotations =
  createAnnotations;
