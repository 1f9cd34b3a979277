// Which calls of `expect` stay hard. The counterpart of src/transform/calls.rs.

import type { NodePath, types } from '@babel/core';
import type { Bindings } from './babel-bindings';
import { endsWith, isCall } from './babel-names';
import type { Rules } from './options';

/** Not a function's body, a declaration inside `export` or the head of a `for`. */
function isWholeStatement(path: NodePath): boolean {
  const inHead = path.parentPath?.isFor() && path.key !== 'body';
  const isBody =
    path.isBlockStatement() && (path.parentPath.isFunction() || path.parentPath.isCatchClause());
  return path.isStatement() && !inHead && !isBody && path.key !== 'declaration';
}

function previousOf(statement: NodePath): types.Node | undefined {
  if (!statement.inList) return undefined;
  const { directives } = statement.parent as Partial<types.Program>;
  return statement.key === 0 ? directives?.at(-1) : statement.getPrevSibling().node;
}

function isMarked(statement: NodePath): boolean {
  const { leadingComments, loc } = statement.node;
  const previous = previousOf(statement);
  const trails = (comment: types.Comment): boolean =>
    comment.loc?.start.line === previous?.loc?.end.line &&
    comment.loc?.end.line !== loc?.start.line;
  const mark = leadingComments?.find(
    (comment) => comment.value.trim() === 'hard' && !trails(comment),
  );
  // Babel would print it at the end of the previous statement's line, where it marks nothing.
  if (mark && previous)
    previous.trailingComments &&= previous.trailingComments.filter((it) => it !== mark);
  return mark !== undefined;
}

export function staysHard(call: NodePath, { hardCallbacks }: Bindings, rules: Rules): boolean {
  const statement = call.find(isWholeStatement);
  if (statement && isMarked(statement)) return true;
  let inFunction = false;
  for (let path = call; path.parentPath; path = path.parentPath) {
    const { parent } = path;
    if (parent.type === 'TryStatement' && parent.handler && path.key === 'block') return true;
    inFunction ||= path.parentPath.isFunction();
    if (!inFunction) continue;
    if ('id' in parent && parent.id && hardCallbacks.has(parent.id)) return true;
    if (isCall(parent) && rules.hardInside.some((name) => endsWith(parent.callee, name)))
      return true;
  }
  return false;
}
