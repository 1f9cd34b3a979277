// Describes the tree in which jest-circus keeps the tests of a file.

import type { TestName } from './events';

/** A test or a `describe` block. Only the root block has no parent, and only blocks have children. */
export interface CircusNode {
  name: string;
  parent?: CircusNode;
  children?: CircusNode[];
  concurrent?: boolean;
  fn?: () => unknown;
}

const titlesOf = ({ name, parent }: CircusNode): string[] =>
  parent ? [...titlesOf(parent), name] : [];

export function nameOf(test: CircusNode): TestName {
  return { ancestorTitles: titlesOf(test).slice(0, -1), title: test.name };
}
