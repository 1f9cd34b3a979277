// Which calls of `expect` a comment marks as hard. The counterpart of src/transform/marks.rs.

import type { NodePath, types } from '@babel/core';

const HARD_COMMENT = /^[\s*]*hard[\s*]*(:|$)/i;

/** Not a function's body, a declaration inside `export` or the head of a `for`. */
function isWholeStatement(path: NodePath): boolean {
  const inHead = path.parentPath?.isFor() && path.key !== 'body';
  const isBody =
    path.isBlockStatement() && (path.parentPath.isFunction() || path.parentPath.isCatchClause());
  return path.isStatement() && !inHead && !isBody && path.key !== 'declaration';
}

function previousSiblingOf(statement: NodePath): types.Node | undefined {
  if (!statement.inList) return undefined;
  const { directives } = statement.parent as Partial<types.Program>;
  return statement.key === 0 ? directives?.at(-1) : statement.getPrevSibling().node;
}

function hasHardComment(statement: NodePath): boolean {
  const { leadingComments, loc } = statement.node;
  const previous = previousSiblingOf(statement);
  const isTrailing = (comment: types.Comment): boolean =>
    comment.loc?.start.line === previous?.loc?.end.line &&
    comment.loc?.end.line !== loc?.start.line;
  const hardComment = leadingComments?.find(
    (comment) => HARD_COMMENT.test(comment.value) && !isTrailing(comment),
  );
  // Babel would print it at the end of the previous statement's line, where it marks nothing.
  if (hardComment && previous)
    previous.trailingComments &&= previous.trailingComments.filter((it) => it !== hardComment);
  return hardComment !== undefined;
}

export function isMarkedHard(call: NodePath): boolean {
  const statement = call.find(isWholeStatement);
  return statement !== null && hasHardComment(statement);
}
