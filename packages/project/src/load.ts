import { dirname } from 'node:path';
import { ProjectFile } from '@portent/contracts';
import { resolveEntity } from './attributes.ts';
import { resolveModel } from './models.ts';
import type { Project } from './project.ts';
import { resolveRule } from './rules.ts';
import { resolveStream } from './streams.ts';
import { resolveView } from './views.ts';
import { readUserFile, YamlSource } from './yaml-source.ts';

export function loadProject(path: string): Project {
  const hint = ' Name the project file with --project, or write one with "portent init".';
  return parseProject(readUserFile(path, hint), path);
}

/** `path` names the file in messages, and manifests are found relative to it. */
export function parseProject(content: Buffer | string, path = 'portent.yaml'): Project {
  const source = new YamlSource(path, Buffer.from(content));
  source.substitute(process.env);
  const file = source.parse(ProjectFile);

  /** Stops after a section with mistakes, because those of later sections would mostly follow from them. */
  function resolveAll<Section, Resolved>(
    sections: Record<string, Section>,
    resolve: (name: string, section: Section) => Resolved | undefined,
  ): Map<string, Resolved> {
    const resolved = new Map<string, Resolved>();
    for (const [name, section] of Object.entries(sections)) {
      const entry = resolve(name, section);
      if (entry) resolved.set(name, entry);
    }
    source.throwIfMistaken();
    return resolved;
  }

  const entities = resolveAll(file.entities, (name, section) => resolveEntity(source, name, section));
  const streams = resolveAll(file.streams, (name, section) => resolveStream(source, name, section, entities));
  const views = resolveAll(file.features, (name, section) => resolveView(source, name, section, streams));
  const rules = resolveAll(file.rules, (name, section) => resolveRule(source, name, section, streams));
  const models = resolveAll(file.models, (name, section) => resolveModel(source, name, section, views, dirname(path)));
  return { name: file.name, entities, streams, views, rules, models, alerts: file.alerts };
}
