'use strict';

const parts = require('../parts');

module.exports = [
  {
    // Storybook's page has no verdict of its own, and is slow to start. The adapter checks each of
    // these names when the store prepares a story, so this entry runs the real store on Node.
    name: 'Storybook',
    fixtures: { 'in a test': 'const play = async () => bad();' },
    prepareRun: (project, source) => [
      project.write(
        'a.mjs',
        `import * as api from '@x/soft-assert'; import { StoryStore } from 'storybook/preview-api';
        import { adaptStore } from './node_modules/@x/soft-assert/dist/runners/storybook/adapter.js';
        ${source}
        adaptStore(StoryStore.prototype, () => undefined);
        const entry = { type: 'story', id: 'a--b', title: 'a', name: 'B', importPath: 'a.js' };
        const file = { default: { title: 'a' }, B: { play, render() {} } };
        const store = new StoryStore({ v: 5, entries: { 'a--b': entry } }, async () => file, {});
        const story = await store.loadStory({ storyId: 'a--b' });
        await story.playFunction(store.getStoryContext(story));`,
      ),
    ],
    groups: [
      {
        ...parts.checkedByAdapter,
        names: ['storyFromCSFFile', 'applyBeforeEach', 'playFunction', 'applyAfterEach'],
      },
    ],
    excused: {
      [parts.PUBLIC]: ['title', 'name', 'abortSignal'],
      [parts.PRINTING]: ['RUNTIME_SCRIPT', 'MODULE_PREAMBLE'],
    },
  },
];
