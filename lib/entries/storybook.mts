// `addons: ['@x/soft-assert/storybook']`

import { adaptStorybook } from '#storybook';
import { StoryStore } from 'storybook/preview-api';
import { expect } from 'storybook/test';
import type { Annotations } from '../runners/storybook/annotations.js';

const annotations: Annotations = adaptStorybook(expect, StoryStore);

export const { runStep } = annotations;

/** For the `addons` of `definePreview`. */
export default function softAssert(): Annotations {
  return annotations;
}
