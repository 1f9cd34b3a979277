import { readFileSync } from 'node:fs';
import path from 'node:path';

/** The content of ts-build.json, with defaults. Its paths are absolute. */
export interface Config {
  root: string;
  entry: string;
  outDir: string;
  /** Maps the first segment of an import specifier, such as `@lib`, to a folder or a file. */
  aliases: Record<string, string>;
  removeComments: boolean;
}

export function readConfig(file: string): Config {
  const root = path.dirname(file);
  const toPath = (name: string, value: unknown) => {
    if (typeof value !== 'string') throw new Error(`"${name}" must be a path`);
    return path.resolve(root, value);
  };
  try {
    const json = JSON.parse(readFileSync(file, 'utf8'));
    const { entry, outDir = 'out', aliases = {}, removeComments = false } = json;
    if (aliases?.constructor !== Object) throw new Error('"aliases" must be an object');
    if (typeof removeComments !== 'boolean') throw new Error('"removeComments" must be a boolean');
    return {
      root,
      entry: toPath('entry', entry),
      outDir: toPath('outDir', outDir),
      aliases: Object.fromEntries(
        Object.entries(aliases).map(([name, to]) => [name, toPath(`aliases.${name}`, to)]),
      ),
      removeComments,
    };
  } catch (cause) {
    throw new Error(`${path.basename(file)}: ${(cause as Error).message}`, { cause });
  }
}
