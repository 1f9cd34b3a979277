'use strict';

const { DENO, DENO_MANIFEST, runtimeEnv, withRuntimes } = require('../../../support/runtimes');
const parts = require('../parts');

const { checkedByAdapter, ofAdapter, when } = parts;

const common = { ...withRuntimes, program: DENO, env: runtimeEnv };

/** Writes the project's files, and returns the arguments that follow Deno's command. */
function prepareFile(project, source) {
  project.write('package.json', DENO_MANIFEST);
  const file = project.write('a.mjs', `import * as api from '@x/soft-assert'; ${source}`);
  return ['--no-check', '--allow-all', file];
}

const inAdapter = { alsoIn: ['adapter'] };
const ofFallback = { adapter: [false], alsoIn: ['fallback'], shows: ['failure'] };

module.exports = [
  {
    ...common,
    name: 'Deno',
    fixtures: {
      'in a test': "Deno.test('a', bad);",
      'in a test of each': "Deno.test.each([1])('a', bad);",
    },
    prepareRun: (project, source, { adapter }) => [
      'test',
      ...when(adapter, '--preload=npm:@x/soft-assert/deno'),
      ...prepareFile(project, source),
    ],
    groups: [
      { ...checkedByAdapter, ...inAdapter, names: ['only', 'step'] },
      { ...checkedByAdapter, ...inAdapter, names: ['beforeEach', 'afterEach', 'afterAll'] },
      { ...ofAdapter, ...inAdapter, names: ['each'], fixture: 'in a test of each' },
      { ...ofAdapter, names: ['node:'] },
      { ...ofFallback, names: ['afterAll'], fixture: 'in a test' },
    ],
    excused: {
      [parts.PUBLIC]: ['Deno', 'test', 'exit', 'name', 'node:vm', 'filename'],
      [parts.OURS]: [
        '(original, change) => function (...args) {\n      return Reflect.apply(original, this, change(args));\n    }',
      ],
      [parts.PRINTING]: ['RUNTIME_FRAME', 'ERROR_PRINTER'],
    },
  },
  {
    ...common,
    name: 'Deno, outside its test runner',
    fixtures: { 'outside a test': 'bad();' },
    prepareRun: (project, source) => ['run', ...prepareFile(project, source)],
    groups: [{ ...ofFallback, names: ['noopTest'], fixture: 'outside a test' }],
  },
];
