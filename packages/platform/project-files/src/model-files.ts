import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import type { Manifest } from '@portent/contracts';
import { namesInputs } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import { checkWeightPath, MalformedModel, weightPaths } from '@portent/onnx';
import {
  isManifestPath,
  type ModelFile,
  type ModelFiles,
  nameOf,
  parseManifest,
  type Role,
  weightNameOf,
} from '@portent/project';
import { readUserFile } from './user-file.ts';

/** `path` is a manifest, whose files are found beside it, or a bare model file. With a role, the manifest must fit that. */
export function loadModelFiles(path: string, role?: Role): ModelFiles {
  const scored = role?.view ?? role?.stream;
  if (!isManifestPath(path)) return { manifest: null, files: readModel(dirname(path), basename(path), [], '') };
  const manifest = parseManifest(readUserFile(path), path, role);
  if (scored && !namesInputs(manifest))
    throw new PortentError('invalid', `${path} must list the features of ${scored.name} that it takes under "inputs".`);
  const file = manifest.file ?? basename(path).replace(/\.\w+$/, '.onnx');
  return filesOfManifest(manifest, path, readModel(dirname(path), file, manifest.weights ?? [], hintAt(path)));
}

/** Adds to the files of the default model all the others that the manifest at `path` names. */
export function filesOfManifest(manifest: Manifest, path: string, defaultModel: ModelFile[]): ModelFiles {
  const [folder, hint] = [dirname(path), hintAt(path)];
  const read = (file: string) => readFile(folder, file, hint);
  const cohorts = Object.values(manifest.cohorts ?? {});
  return {
    manifest,
    files: eachOnce([
      ...defaultModel,
      ...cohorts.flatMap(({ file, weights = [] }) => readModel(folder, file, weights, hint)),
    ]),
    examples: manifest.examples === undefined ? undefined : read(manifest.examples),
    profile: manifest.profile === undefined ? undefined : read(manifest.profile),
    attachments: eachOnce((manifest.attachments ?? []).map(read)),
  };
}

/** The checked paths of a model's weight files. None for what is not ONNX, which loading it will explain. */
export function weightsOf({ name, data }: ModelFile): string[] {
  try {
    return [...new Set(weightPaths(data).map((path) => checkWeightPath(path, name)))];
  } catch (error) {
    if (error instanceof MalformedModel) return [];
    throw error;
  }
}

/** Reads an ONNX file and the weight files that its graph names. Files that are `listed` may lie outside its folder. */
function readModel(folder: string, file: string, listed: string[], hint: string): ModelFile[] {
  const model = readFile(folder, file, hint);
  const home = dirname(resolve(folder, file));
  const unused = new Map(listed.map((path) => [resolve(folder, path), readFile(folder, path, hint)]));
  const weights = weightsOf(model).map((weight) => {
    const beside = join(home, weight);
    const path = unused.has(beside) ? beside : [...unused.keys()].find((other) => basename(other) === basename(weight));
    const data = unused.get(path ?? '')?.data ?? readInside(home, beside, model.name);
    unused.delete(path ?? '');
    return { name: weightNameOf(file, weight), data };
  });
  return [model, ...weights, ...unused.values()];
}

/** The model chose this path and the user did not, so no link may lead it to another of their files. */
function readInside(home: string, path: string, modelName: string): Buffer {
  if (existsSync(path) && !realpathSync(path).startsWith(join(realpathSync(home), sep))) {
    throw new PortentError(
      'invalid',
      `${quote(modelName)} keeps weights in ${path}, a link that leaves the model's folder. To send it all the same, list it under "weights" in a manifest.`,
    );
  }
  return readUserFile(path, ` ${quote(modelName)} keeps weights in it.`);
}

function readFile(folder: string, file: string, hint: string): ModelFile {
  return { name: nameOf(file), data: readUserFile(resolve(folder, file), hint) };
}

function hintAt(manifestPath: string): string {
  return ` The manifest ${manifestPath} names it.`;
}

function eachOnce(files: ModelFile[]): ModelFile[] {
  return files.filter((file) => {
    const first = files.find(({ name }) => name === file.name) as ModelFile;
    if (first.data.equals(file.data)) return first === file;
    throw new PortentError('invalid', `Two different files of the model are named ${quote(file.name)}. Rename one.`);
  });
}
