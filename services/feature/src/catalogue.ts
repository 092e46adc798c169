import type { Database } from '@portent/database';
import { type FeatureSource, StreamStore, sourceOf } from '@portent/feature-store';
import { type Project, type Table, type View, viewsOf } from '@portent/project';

export interface Entry {
  part: View | Table;
  source: FeatureSource;
}

/** Where the parts of a project are stored. */
export interface Catalogue {
  stores: ReadonlyMap<string, StreamStore>;
  /** Views and feature tables. */
  entries: ReadonlyMap<string, Entry>;
}

export async function openCatalogue(database: Database, project: Project): Promise<Catalogue> {
  const stores = new Map<string, StreamStore>();
  for (const [name, stream] of project.streams)
    stores.set(name, await StreamStore.open(database, stream, viewsOf(project, stream)));
  const entries = new Map<string, Entry>();
  for (const [name, part] of [...project.views, ...project.tables])
    entries.set(name, { part, source: await sourceOf(database, part) });
  return { stores, entries };
}
