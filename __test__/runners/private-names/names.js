'use strict';
// Lists the private names in a runner's internals.ts, and renames one in the compiled code. To this
// package, that is the same as a release of the runner that has renamed it.

const fs = require('node:fs');
const path = require('node:path');
const { tokenizer, tokTypes } = require('acorn');
const { root } = require('../../support/project');

const RUNNERS = path.join(root, 'lib/runners');

/** The folders of lib/runners that have an internals.ts. */
const foldersWithInternals = () =>
  fs.readdirSync(RUNNERS).filter((it) => fs.existsSync(path.join(RUNNERS, it, 'internals.ts')));

/**
 * Returns each string, each member of a type and each key of an object in a folder's internals.ts.
 * A regular expression is listed by the name of the constant that it is in.
 */
function namesIn(folder) {
  const ts = require('typescript');
  const text = fs.readFileSync(path.join(RUNNERS, folder, 'internals.ts'), 'utf8');
  const names = new Set();
  const isMember = (node) =>
    ts.isTypeElement(node) ||
    ts.isPropertyAssignment(node) ||
    ts.isShorthandPropertyAssignment(node) ||
    ts.isMethodDeclaration(node);
  const visit = (node, constant) => {
    if (ts.isImportDeclaration(node) || ts.isLiteralTypeNode(node)) return;
    if (ts.isVariableDeclaration(node)) constant ??= node.name.text;
    if (ts.isFunctionDeclaration(node)) constant ??= node.name.text;
    // WORKER_CODE only repeats other names, and the tests rename those in it too.
    if (constant === 'WORKER_CODE') return;
    if (ts.isStringLiteralLike(node) && node.text) names.add(node.text);
    if (ts.isRegularExpressionLiteral(node)) names.add(constant);
    if (isMember(node) && node.name && ts.isIdentifier(node.name)) names.add(node.name.text);
    ts.forEachChild(node, (child) => visit(child, constant));
  };
  visit(ts.createSourceFile('internals.ts', text, ts.ScriptTarget.Latest));
  return [...names];
}

/** Returns `code` with each token replaced by what `replace` returns for it, if anything. */
function mapTokens(code, replace) {
  const tokens = [...tokenizer(code, { ecmaVersion: 'latest', sourceType: 'module' })];
  let result = '';
  let end = 0;
  tokens.forEach((token, i) => {
    const text = code.slice(token.start, token.end);
    result += code.slice(end, token.start) + (replace(token, text, tokens[i - 1]) ?? text);
    end = token.end;
  });
  return result + code.slice(end);
}

/** Renames `name` wherever it stands in a module. For a constant, it replaces the pattern in it. */
function renameInModule(code, name) {
  const word = new RegExp(`\\b${name.replace(/\W/g, '\\$&')}\\b`, 'g');
  const isOurs = (text) => code.includes(`exports.${text} =`);
  // The constant or function of ours that the present statement defines.
  let defined;
  return mapTokens(code, ({ type, value }, text) => {
    if (type === tokTypes.semi) defined = undefined;
    if (type === tokTypes.name && isOurs(text)) return void (defined ??= text);
    if (type === tokTypes.regexp) return defined === name ? '/renamed/' : undefined;
    if (type === tokTypes.string && defined === 'WORKER_CODE')
      return text.replace(word, '$&Renamed');
    return value === name ? text.replace(name, () => `${name}Renamed`) : undefined;
  });
}

/**
 * Renames `name` in a bundle, which has our own names too. If a constant holds the name, only that
 * string changes. Otherwise each access to such a property does.
 */
function renameInBundle(code, name) {
  const hasConstant = code.includes(`"${name}"`);
  return mapTokens(code, ({ type, value }, text, previous) => {
    const isAccess = [tokTypes.dot, tokTypes.questionDot].includes(previous?.type);
    const isMatch = value === name && (hasConstant ? type === tokTypes.string : isAccess);
    return isMatch ? text.replace(name, '$&Renamed') : undefined;
  });
}

module.exports = { foldersWithInternals, namesIn, renameInModule, renameInBundle };
