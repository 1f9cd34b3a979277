// Gives ts-jest a new view of the project in each run of a kept worker.
//
// ts-jest keeps one language service for each configuration, and reads each file only once for it.
// So that service is dropped after the run. Most of the time that a new one takes goes into parsing
// TypeScript's own declarations and those in @types. So all services share their parsed files, as
// the projects in an editor do, and a file is parsed again only if its text has changed.
//
// The members used here are private in ts-jest 29.

import { sep } from 'node:path';
import { propertyOf } from '../../errors';

interface Host {
  getCurrentDirectory(): string;
  getScriptSnapshot(
    file: string,
  ): { getText(start: number, end: number): string; getLength(): number } | undefined;
  getScriptVersion(file: string): string;
}

interface TypeScript {
  createDocumentRegistry(isCaseSensitive: boolean, folder: string): object;
  createLanguageService(host: Host, registry: object): unknown;
  sys: { useCaseSensitiveFileNames: boolean };
}

interface Transformer {
  _cachedConfigSets: unknown[];
  prototype: { _createConfigSet?(config: unknown): { compilerModule: TypeScript } };
}

const TRANSFORMER_FILE = `${sep}ts-jest-transformer.js`;
const patched = new WeakSet<Transformer>();
const withSharedFiles = new WeakMap<TypeScript, TypeScript>();

/** Returns the class of each copy of ts-jest that has been loaded. Its presets extend that class. */
function transformers(): Transformer[] {
  return Object.keys(require.cache)
    .filter((file) => file.endsWith(TRANSFORMER_FILE))
    .map((file) => propertyOf(require.cache[file]!.exports, 'TsJestTransformer') as Transformer);
}

/** Throws if this version of ts-jest keeps its services elsewhere. */
export function forgetTypeScriptProjects(): void {
  for (const transformer of transformers()) transformer._cachedConfigSets.length = 0;
}

export function shareParsedTypeScript(): void {
  for (const transformer of transformers()) {
    const create = transformer?.prototype._createConfigSet;
    if (!create || patched.has(transformer)) continue;
    patched.add(transformer);
    transformer.prototype._createConfigSet = function (config) {
      const configSet = create.call(this, config);
      const typeScript = configSet.compilerModule;
      if (!withSharedFiles.has(typeScript))
        withSharedFiles.set(typeScript, sharingFiles(typeScript));
      return Object.assign(configSet, { compilerModule: withSharedFiles.get(typeScript) });
    };
  }
}

/** Returns `typeScript`, except that its language services share one registry of parsed files. */
function sharingFiles(typeScript: TypeScript): TypeScript {
  let registry: object | undefined;
  const versions = new Map<string, { text: string; version: number }>();
  // The registry parses a file again when its version differs. ts-jest's versions start at 1 in each
  // service, so these follow the text instead.
  const versionOf = (file: string, host: Host): string => {
    const snapshot = host.getScriptSnapshot(file);
    if (!snapshot) return 'missing';
    const [text, known] = [snapshot.getText(0, snapshot.getLength()), versions.get(file)];
    // Storing the new string makes the next comparison with it one of identity.
    const version = (known?.version ?? 0) + Number(known?.text !== text);
    versions.set(file, { text, version });
    return String(version);
  };
  const createLanguageService = (host: Host): unknown => {
    const { useCaseSensitiveFileNames } = typeScript.sys;
    // ts-jest changes its options after the first program, which would release every file.
    registry ??= {
      ...typeScript.createDocumentRegistry(useCaseSensitiveFileNames, host.getCurrentDirectory()),
      releaseDocumentWithKey() {},
    };
    const getScriptVersion = (file: string): string => versionOf(file, host);
    return typeScript.createLanguageService({ ...host, getScriptVersion }, registry);
  };
  return Object.create(typeScript, {
    createLanguageService: { value: createLanguageService },
  }) as TypeScript;
}
