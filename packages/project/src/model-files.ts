import { basename, dirname, posix, resolve } from 'node:path';
import type { Manifest } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import { namesInputs, parseManifest } from './manifest.ts';
import type { View } from './project.ts';
import { readUserFile } from './yaml-source.ts';

export interface ModelFile {
  /** A relative path, with "/" between folders. */
  name: string;
  data: Buffer;
}

/** All that makes a version. */
export interface ModelFiles {
  manifest: Manifest | null;
  /** The default ONNX file first, then those of cohorts and weights. */
  files: ModelFile[];
  examples?: ModelFile;
  profile?: ModelFile;
  attachments?: ModelFile[];
}

/** The file that a path in a manifest or a graph means. Most HTTP clients send a file without its folders. */
export function findFile(files: ModelFile[], path: string): ModelFile | undefined {
  const name = nameOf(path);
  return files.find((file) => file.name === name) ?? files.find((file) => file.name === posix.basename(name));
}

/** `path` is a manifest, whose files are found beside it, or a bare model file. With a view, it must be able to score that. */
export function loadModelFiles(path: string, view?: View): ModelFiles {
  const content = readUserFile(path);
  if (!/\.(ya?ml|json)$/i.test(path)) return { manifest: null, files: [{ name: basename(path), data: content }] };
  const manifest = parseManifest(content, path, view);
  if (view && !namesInputs(manifest))
    throw new PortentError('invalid', `${path} must list the features of ${view.name} that it takes under "inputs".`);

  const read = (file: string): ModelFile => ({
    name: nameOf(file),
    data: readUserFile(resolve(dirname(path), file), ` The manifest ${path} names it.`),
  });
  const models = [
    { file: manifest.file ?? basename(path).replace(/\.\w+$/, '.onnx'), weights: manifest.weights },
    ...Object.values(manifest.cohorts ?? {}),
  ];
  return {
    manifest,
    files: eachOnce(models.flatMap(({ file, weights = [] }) => [file, ...weights]).map(read)),
    examples: manifest.examples === undefined ? undefined : read(manifest.examples),
    profile: manifest.profile === undefined ? undefined : read(manifest.profile),
    attachments: eachOnce((manifest.attachments ?? []).map(read)),
  };
}

/** A file keeps its folders, unless it lies outside the manifest's. */
function nameOf(path: string): string {
  const name = posix.normalize(path.replaceAll('\\', '/'));
  return /^(\.\.\/|\/|[A-Za-z]:)/.test(name) ? posix.basename(name) : name;
}

function eachOnce(files: ModelFile[]): ModelFile[] {
  return files.filter((file) => {
    const first = files.find(({ name }) => name === file.name) as ModelFile;
    if (first.data.equals(file.data)) return first === file;
    throw new PortentError('invalid', `Two different files of the model are named ${quote(file.name)}. Rename one.`);
  });
}
