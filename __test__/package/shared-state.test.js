'use strict';
// Copies of the package share the objects in the registry of lib/shared.ts. These tests make sure
// that the registry's version changes whenever the type of one of those objects does.

const assert = require('node:assert/strict');
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { test } = require('node:test');
const ts = require('typescript');
const { project, root } = require('../support/project');
const { tagsIn, vitest } = require('../support/runners');

const REGISTRY_KEY = /@x\/soft-assert\/\d+-([0-9a-f]{8})(-browser)?/g;
const read = (file) => fs.readFileSync(path.join(root, file), 'utf8');
const [[key, fingerprintInKey]] = read('lib/shared.ts').matchAll(REGISTRY_KEY);

const { options, fileNames } = ts.parseJsonConfigFileContent(
  JSON.parse(read('tsconfig.json')),
  ts.sys,
  root,
);
const parsedFiles = new Map();

/** Orders strings the same in every locale. */
const compare = (a, b) => (a < b ? -1 : a > b ? 1 : 0);

/** Compiles lib. With an `edit`, one of its files is compiled as if `from` were replaced by `to`. */
function compile(edit) {
  const editedText = edit && read(edit.file).replaceAll(edit.from, edit.to);
  if (edit) assert.notEqual(editedText, read(edit.file), `${edit.file} has no ${edit.from}`);
  const host = ts.createCompilerHost(options);
  const { getSourceFile } = host;
  host.getSourceFile = (name, language) => {
    if (edit && name.endsWith(edit.file)) return ts.createSourceFile(name, editedText, language);
    if (!parsedFiles.has(name)) parsedFiles.set(name, getSourceFile(name, language));
    return parsedFiles.get(name);
  };
  return ts.createProgram(fileNames, options, host);
}

/** Returns the name and type of each value that lib stores in the registry, sorted by name. */
function findSharedValues(program) {
  const checker = program.getTypeChecker();
  const values = [];
  const visit = (node) => {
    if (ts.isCallExpression(node) && node.expression.text === 'shared') {
      const [name] = node.arguments;
      assert.ok(ts.isStringLiteral(name), 'shared() must be given its name as a literal');
      values.push({ name: name.text, type: checker.getTypeAtLocation(node) });
    }
    // One copy's `absorb` reads the fields of another's accumulator, which the interface omits.
    if (ts.isClassDeclaration(node) && node.name?.text === 'PlainAccumulator')
      values.push({ name: node.name.text, type: checker.getTypeAtLocation(node) });
    ts.forEachChild(node, visit);
  };
  for (const name of fileNames) visit(program.getSourceFile(name));
  return values.sort((a, b) => compare(a.name, b.name));
}

/**
 * Returns a function that writes out a type with every type that it reaches, private members
 * included. The names of our own types and of parameters are left out: they do not exist at run time.
 */
function typeDescriber(program) {
  const checker = program.getTypeChecker();
  /** Each class or interface is written out once, and is referred to by its number after that. */
  const numbers = new Map();
  const isExternal = (symbol) =>
    symbol?.declarations?.some((declaration) => {
      const file = declaration.getSourceFile();
      return (
        program.isSourceFileDefaultLibrary(file) || program.isSourceFileFromExternalLibrary(file)
      );
    });
  const describeSignature = (signature) => {
    const parameters = signature.parameters.map((it) => describe(checker.getTypeOfSymbol(it)));
    return `(${parameters}) => ${describe(signature.getReturnType())}`;
  };
  const describeMembers = (type) => {
    const properties = [...type.getProperties()]
      .sort((a, b) => compare(a.name, b.name))
      .map((property) => `${property.name}: ${describe(checker.getTypeOfSymbol(property))}`);
    const signatures = [...type.getCallSignatures(), ...type.getConstructSignatures()];
    const indexed = checker.getIndexInfosOfType(type).map((info) => `[]: ${describe(info.type)}`);
    return `{${[...properties, ...signatures.map(describeSignature), ...indexed]}}`;
  };
  function describe(type) {
    if (type.isUnionOrIntersection()) {
      const byText = (a, b) => compare(checker.typeToString(a), checker.typeToString(b));
      return `(${[...type.types]
        .sort(byText)
        .map(describe)
        .join(type.isUnion() ? '|' : '&')})`;
    }
    if (!(type.flags & ts.TypeFlags.Object)) return checker.typeToString(type);
    // A mapped type, such as `Pick<Platform, …>`, is declared by TypeScript but has our members.
    const isMapped = type.objectFlags & ts.ObjectFlags.Mapped;
    if (checker.isTupleType(type) || (isExternal(type.symbol) && !isMapped)) {
      const isGeneric = type.objectFlags & ts.ObjectFlags.Reference;
      const typeArguments = isGeneric ? checker.getTypeArguments(type) : [];
      return `${type.symbol?.name ?? 'tuple'}<${typeArguments.map(describe)}>`;
    }
    if (!type.isClassOrInterface()) return describeMembers(type);
    if (numbers.has(type)) return `#${numbers.get(type)}`;
    numbers.set(type, numbers.size);
    return describeMembers(type);
  }
  return describe;
}

function fingerprint(edit) {
  const program = compile(edit);
  const describe = typeDescriber(program);
  const lines = findSharedValues(program).map(({ name, type }) => `${name} = ${describe(type)}`);
  return createHash('sha256').update(lines.join('\n')).digest('hex').slice(0, 8);
}

test("the registry's version has the fingerprint of the types that it holds", () => {
  const actual = fingerprint();
  assert.equal(
    fingerprintInKey,
    actual,
    `The shared state has changed. In lib/shared.ts, replace ${fingerprintInKey} with ${actual}.`,
  );
});

test('the fingerprint changes with anything that another copy could use, and nothing else', () => {
  const unedited = fingerprint();
  const sharedEdits = [
    ['lib/soft/scope.ts', 'checkEndListeners', 'renamedPrivateField'],
    ['lib/soft/context.ts', "'hard' | 'warn'", "'hard' | 'warn' | 'added'"],
    ['lib/soft/attempt.ts', 'allowsSoftening', 'renamed'],
    ['lib/soft/plain-accumulator.ts', 'records', 'renamed'],
    ['lib/soft/inert.ts', "'inert'", "'renamed key'"],
    ['lib/soft/failure-list.ts', 'entries()', 'entries(added: number)'],
    ['lib/browser/adapter-features.ts', 'mapToSource', 'renamed'],
    ['lib/browser/async-context.ts', 'syncContexts', 'renamed'],
  ];
  const localEdits = [
    ['lib/soft/scope.ts', 'isWanted', 'renamedParameter'],
    ['lib/worker/call-loop.ts', 'class CallLoop {', 'class CallLoop { added = 1;'],
  ];
  for (const [file, from, to] of sharedEdits)
    assert.notEqual(fingerprint({ file, from, to }), unedited, `${from} in ${file}`);
  for (const [file, from, to] of localEdits)
    assert.equal(fingerprint({ file, from, to }), unedited, `${from} in ${file}`);
});

test('every build for Node uses one registry, and every build for browsers another', () => {
  const keysIn = (file) => [...read(`dist/${file}`).matchAll(REGISTRY_KEY)].map(([text]) => text);
  for (const name of ['shared', 'soft-entry', 'farm-entry', 'process-entry', 'thread-entry'])
    assert.deepEqual(keysIn(`${name}.js`), [key], name);
  for (const name of ['index', 'mocha', 'storybook', 'vitest'])
    assert.deepEqual(keysIn(`browser/${name}.mjs`), [`${key}-browser`], name);
});

/** Returns a project whose folder `other` is a copy of the package with another registry. */
function projectWithOtherVersion(t) {
  const p = project(t);
  p.unlink('@x/soft-assert');
  fs.cpSync(p.path('node_modules/@x/soft-assert'), p.path('other'), { recursive: true });
  for (const file of ['other/dist/shared.js', 'other/dist/soft-entry.js'])
    p.write(file, p.read(file).replace(key, '@x/soft-assert/0'));
  return p;
}

test("two copies with different versions both fail Vitest's file", async (t) => {
  const p = projectWithOtherVersion(t);
  p.write(
    'a.test.js',
    `const copies = [require('@x/soft-assert'), require('./other')].map((it) => it.proxy(require('assert')));
    it('a', () => copies.forEach((check, i) => check.fail('<copy' + i + '>')));`,
  );
  const { output } = await vitest(p, '{ globals: true }');
  const failedSuites = output.slice(output.indexOf('Failed Suites'));
  assert.deepEqual([...new Set(tagsIn(failedSuites))].sort(), ['copy0', 'copy1'], output);
});

test("a failure fails Vitest's file even if another release takes over the file's state", async (t) => {
  const p = project(t);
  p.write(
    'a.test.js',
    `it('a', ({ task: { file: { result } } }) => {
      require('@x/soft-assert').proxy(require('assert')).fail('<kept>');
      Object.defineProperty(result, 'state', { value: result.state, writable: true });
    });`,
  );
  const { status, output } = await vitest(p, '{ globals: true }');
  assert.deepEqual([status, tagsIn(output).includes('kept')], [1, true], output);
});

test('two copies with different versions both fail the process', async (t) => {
  const p = projectWithOtherVersion(t);
  const { status, stderr } = await p.run(`const assert = require('assert');
    const [ours, other] = [require('@x/soft-assert'), require('./other')];
    ours.collect(() => other.proxy(assert).fail('<other>'));
    ours.proxy(assert).fail('<ours>');`);
  assert.deepEqual([status, stderr.match(/<\w+>/g).sort()], [1, ['<other>', '<ours>']], stderr);
});

const PRINT_CALL_FAILURES =
  'console.log((await collect(() => farm.run())).map((it) => it.message).join())';

for (const enableWorkerThreads of [false, true]) {
  const farmProgram = (module, body) => `const { collect, Worker } = require('@x/soft-assert');
    const farm = new Worker(${JSON.stringify(module)}, { numWorkers: 1, exposedMethods: ['run'], enableWorkerThreads: ${enableWorkerThreads} });
    (async () => { ${body}; await farm.end(); })();`;
  const kind = enableWorkerThreads ? 'thread' : 'process';

  test(`a worker ${kind} that loads another version gives each call its failures`, async (t) => {
    const p = projectWithOtherVersion(t);
    const module = p.file(`const { currentSignal, proxy } = require('./other');
      exports.run = () => { proxy(require('assert')).fail('<other>'); currentSignal().throwIfAborted(); };`);
    const { status, stdout, stderr } = await p.run(farmProgram(module, PRINT_CALL_FAILURES));
    assert.deepEqual([status, stdout], [0, '<other>\n'], stderr);
  });

  test(`a worker ${kind} that records with two versions loses no failure`, async (t) => {
    const p = projectWithOtherVersion(t);
    const module = p.file(`exports.run = () => {
      require('./other').proxy(require('assert')).fail('<other>');
      require('@x/soft-assert').proxy(require('assert')).fail('<ours>');
    };`);
    const { status, stdout, stderr } = await p.run(farmProgram(module, PRINT_CALL_FAILURES));
    assert.deepEqual(
      [status, stdout, stderr.match(/<\w+>/g)],
      [1, '<ours>\n', ['<other>']],
      stderr,
    );
  });

  test(`a worker ${kind} serves a release that has only the stable registry`, async (t) => {
    const p = project(t);
    // The module stands in for such a release, and spells out the names that it uses.
    const module = p.file(`const registry = globalThis[Symbol.for('@x/soft-assert/2')];
      const listOf = (tag) => ({ entries: () => [{ error: new Error(tag), groups: [] }] });
      const ofCall = [];
      registry.set('ledger', { root: { scope: { isSettled: true, take: () => ofCall.pop() } } });
      registry.set('safety net', { take: () => [['why', listOf('<left>')]] });
      exports.run = () => {
        ofCall.push(listOf('<call>'));
        registry.get('worker').stray(listOf('<sent>'));
        registry.get('worker').currentSignal().throwIfAborted();
      };`);
    const { status, stdout, stderr } = await p.run(farmProgram(module, PRINT_CALL_FAILURES));
    assert.deepEqual(
      [status, stdout, stderr.match(/<\w+>/g)],
      [1, '<call>\n', ['<sent>', '<left>']],
      stderr,
    );
  });
}
