import { posix } from 'node:path';
import type { ModelFile } from './version-files.ts';

/**
 * The name under which a version stores a file of its manifest. It keeps its folders, unless it lies outside the
 * manifest's folder.
 */
export function nameOf(path: string): string {
  const name = posix.normalize(path.replaceAll('\\', '/'));
  return /^(\.\.\/|\/|[A-Za-z]:)/.test(name) ? posix.basename(name) : name;
}

/** The name of a weight file, from its path in the graph of the model at `modelPath`. */
export function weightNameOf(modelPath: string, weightPath: string): string {
  return posix.join(posix.dirname(nameOf(modelPath)), weightPath);
}

/**
 * Matches the paths in a manifest to uploaded files. Most HTTP clients send a file without its folders, so its bare
 * name is enough. A file matches only one path, or else a cohort whose file is missing could get another cohort's file.
 */
export class FileFinder {
  readonly #found = new Map<string, ModelFile>();

  constructor(readonly files: ModelFile[]) {}

  assign(path: string, file: ModelFile): void {
    this.#found.set(nameOf(path), file);
  }

  find(path: string): ModelFile | undefined {
    const name = nameOf(path);
    const free = this.files.filter((file) => ![...this.#found.values()].includes(file));
    const file =
      this.#found.get(name) ??
      free.find((candidate) => candidate.name === name) ??
      free.find((candidate) => candidate.name === posix.basename(name));
    if (file) this.assign(path, file);
    return file;
  }
}

export function isManifestPath(path: string): boolean {
  return /\.(ya?ml|json)$/i.test(path);
}
