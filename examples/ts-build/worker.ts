import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { parent, sync } from '@x/soft-assert';
import ts from 'typescript';
import type { Config } from './config.ts';
import type { Host } from './resolver.ts';

let config: Config;

export function setup(given: Config): void {
  config = given;
}

/** Writes the JavaScript for `file`, and returns the project's files that it imports. */
export function compile(file: string): string[] {
  const output = outputOf(file);
  const imports: string[] = [];
  const code = transpile(readFileSync(file, 'utf8'), config.removeComments, (specifier) => {
    // TypeScript's transformers cannot await, so this call to the parent blocks.
    const imported = sync(parent<Host>()).resolve(specifier, file);
    if (imported === null) return specifier;
    imports.push(imported);
    const segments = path.relative(path.dirname(output), outputOf(imported)).split(path.sep);
    return `./${segments.map(encodeURIComponent).join('/')}`;
  });
  mkdirSync(path.dirname(output), { recursive: true });
  writeFileSync(output, code);
  return imports;
}

/** Returns `source` as JavaScript, with each import specifier replaced by `rewrite`'s result. */
export function transpile(
  source: string,
  removeComments: boolean,
  rewrite: (specifier: string) => string,
): string {
  const { outputText, diagnostics: [error] = [] } = ts.transpileModule(source, {
    compilerOptions: {
      module: ts.ModuleKind.ESNext,
      target: ts.ScriptTarget.ES2022,
      removeComments,
    },
    reportDiagnostics: true,
    // An `after` transformer does not see imports of types, which need no output file.
    transformers: { after: [specifierTransformer(rewrite)] },
  });
  if (!error) return outputText;
  const line = source.slice(0, error.start).split('\n').length;
  throw new SyntaxError(`line ${line}: ${ts.flattenDiagnosticMessageText(error.messageText, ' ')}`);
}

function specifierTransformer(
  rewrite: (specifier: string) => string,
): ts.TransformerFactory<ts.SourceFile> {
  return (context) => {
    const visit = <T extends ts.Node>(node: T): T =>
      ts.visitEachChild(
        node,
        (child) =>
          child === specifierOf(node) && ts.isStringLiteralLike(child)
            ? ts.factory.createStringLiteral(rewrite(child.text))
            : visit(child),
        context,
      );
    return visit;
  };
}

function specifierOf(node: ts.Node): ts.Expression | undefined {
  if (ts.isImportDeclaration(node) || ts.isExportDeclaration(node)) return node.moduleSpecifier;
  const isDynamicImport =
    ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.ImportKeyword;
  return isDynamicImport ? node.arguments[0] : undefined;
}

function outputOf(file: string): string {
  const relative = path.relative(config.root, file);
  if (relative.startsWith(`..${path.sep}`) || path.isAbsolute(relative)) {
    throw new Error(`${file} is outside the project's folder`);
  }
  return path.join(config.outDir, `${relative.replace(/\.ts$/, '')}.mjs`);
}
