// The types that jest.d.ts adds to Jest's `expect`.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { project } = require('../support/project');

test('expect.soft is typed for the global expect and for @jest/globals, with added matchers', async (t) => {
  const p = project(t);
  const body = `import '@x/soft-assert/jest';
    expect.soft(1).not.toBe(2);
    void expect.soft(Promise.resolve(1), 'why').resolves.toBe(1);
    // @ts-expect-error There is no such matcher.
    expect.soft(1, 'why').toBee(1);
    export const never: never = expect.unreachable();`;
  const files = [
    p.write(
      'global.ts',
      `import '@testing-library/jest-dom'; import 'jest-extended'; ${body}
      expect.soft(document.body, 'the page').toBeInTheDocument();
      expect.soft([], 'the list').not.toBeArrayOfSize(1);`,
    ),
    p.write(
      'imported.ts',
      `import { expect } from '@jest/globals'; import '@testing-library/jest-dom/jest-globals'; ${body}
      expect.soft(document.body, 'the page').toBeInTheDocument();`,
    ),
  ];
  const flags = [
    '--strict',
    '--noEmit',
    '--skipLibCheck',
    '--module',
    'node16',
    '--types',
    'jest,node',
  ];
  const { stdout, status } = await p.node(['node_modules/typescript/bin/tsc', ...flags, ...files]);
  assert.deepEqual([stdout, status], ['', 0]);
});
