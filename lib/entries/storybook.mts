// The entry for Storybook's `addons: ['@x/soft-assert/storybook']`. Storybook resolves it on Node,
// and may then serve it to a page. So `imports` in package.json chooses the platform, as
// `#storybook`.

import { adaptStorybook } from '#storybook';
import { StoryStore } from 'storybook/preview-api';
import { expect } from 'storybook/test';
import type { Annotations } from '../runners/storybook/annotations.js';

const annotations: Annotations = adaptStorybook(expect, StoryStore);

/** Storybook reads the annotations of an addon in `main.js` from its named exports. */
export const { runStep } = annotations;

/** Returns the addon in the form that the `addons` of `definePreview` take. */
export default function softAssert(): Annotations {
  return annotations;
}
