import { basename, dirname, resolve } from 'node:path';
import { Manifest } from '@portent/contracts';
import { check, type Formula } from '@portent/expressions';
import type { View } from './project.ts';
import { readUserFile, YamlSource } from './yaml-source.ts';

export interface ModelFiles {
  manifest: Manifest | null;
  /** The ONNX file first, then any weight files. */
  files: { name: string; data: Buffer }[];
}

export function scoreFormula(manifest: Manifest): Formula<'value'> {
  const scope = { variables: new Map([['value', { type: 'number', input: 'value' } as const]]) };
  return check(manifest.output.score, scope, 'number');
}

/** Reads YAML or JSON. With a view, each input must be one of its features. */
export function parseManifest(content: Buffer, name: string, view?: View): Manifest {
  const source = new YamlSource(name, content);
  const manifest = source.parse(Manifest);
  source.formula(['output', 'score'], () => scoreFormula(manifest));
  if (view) {
    const features = new Map(view.features.map((feature) => [feature.name, feature]));
    for (const [tensor, names] of Object.entries(manifest.inputs)) {
      for (const [index, feature] of names.entries()) {
        const path = ['inputs', tensor, index];
        const type = source.reference(path, `feature of ${view.name}`, feature, features)?.type;
        if (type === 'string') source.mistake(path, `"${feature}" is text, and a model's inputs must be numbers`);
      }
    }
  }
  source.throwIfMistaken();
  return manifest;
}

/** `path` is a manifest, whose files are found beside it, or a bare model file. */
export function loadModelFiles(path: string, view?: View): ModelFiles {
  const content = readUserFile(path);
  if (!/\.(ya?ml|json)$/i.test(path)) return { manifest: null, files: [{ name: basename(path), data: content }] };
  const manifest = parseManifest(content, path, view);
  const files = [manifest.file ?? basename(path).replace(/\.\w+$/, '.onnx'), ...(manifest.weights ?? [])].map(
    (file) => ({
      name: basename(file),
      data: readUserFile(resolve(dirname(path), file), ` The manifest ${path} names it.`),
    }),
  );
  return { manifest, files };
}
