// Finds out whether a `// hard` comment keeps a check hard, for the Babel plugin.
// src/transform/hard_comments.rs does the same in Rust.

import type { NodePath, types } from '@babel/core';

/** Matches a comment whose text is only the word "hard", or "hard:" and a reason. */
const HARD_COMMENT = /^[\s*]*hard[\s*]*(:|$)/i;

/**
 * Whether a comment can mark this node. Babel also counts as statements the body of a function or
 * `catch`, the declaration inside `export` and the one in the head of a `for`. oxc does not, and
 * both plugins must agree.
 */
function isWholeStatement(path: NodePath): boolean {
  const inHead = path.parentPath?.isFor() && path.key !== 'body';
  const isBody =
    path.isBlockStatement() && (path.parentPath.isFunction() || path.parentPath.isCatchClause());
  return path.isStatement() && !inHead && !isBody && path.key !== 'declaration';
}

/** Returns the previous statement or, for a first statement, a directive such as 'use strict'. */
function previousSiblingOf(statement: NodePath): types.Node | undefined {
  if (!statement.inList) return undefined;
  const { directives } = statement.parent as Partial<types.Program>;
  return statement.key === 0 ? directives?.at(-1) : statement.getPrevSibling().node;
}

function hasHardComment(statement: NodePath): boolean {
  const { leadingComments, loc } = statement.node;
  const previous = previousSiblingOf(statement);
  // A comment at the end of the previous statement's line belongs to that statement.
  const isTrailing = (comment: types.Comment): boolean =>
    comment.loc?.start.line === previous?.loc?.end.line &&
    comment.loc?.end.line !== loc?.start.line;
  const hardComment = leadingComments?.find(
    (comment) => HARD_COMMENT.test(comment.value) && !isTrailing(comment),
  );
  // Babel attaches the comment to both statements, and would print it at the end of the previous
  // one's line. There it would mark nothing if the output were transformed again.
  if (hardComment && previous)
    previous.trailingComments &&= previous.trailingComments.filter((it) => it !== hardComment);
  return hardComment !== undefined;
}

/** Whether the nearest statement around `call` has a `hard` comment before it. */
export function isMarkedHard(call: NodePath): boolean {
  const statement = call.find(isWholeStatement);
  return statement !== null && hasHardComment(statement);
}
