import { declaredModels } from '@portent/project';
import type { Service } from '@portent/runtime';
import tables from './migrations/001-registry.sql?raw';
import { serveProject } from './project/routes.ts';
import { releaseInitial } from './release.ts';
import { serveModels } from './routes.ts';
import { serveVersions } from './version-routes.ts';

export const modelRegistry: Service = {
  name: 'model-registry',
  schemas: [{ name: 'model_registry', migrations: [tables] }],

  async start(runtime) {
    const { project, database, router, peers } = runtime;
    // Before the routes, so that scoring never finds an initial model missing and skips a run.
    for (const model of declaredModels(project)) await releaseInitial(database, project, model);
    serveProject(runtime);
    serveModels(router, project, database, peers);
    serveVersions(router, project, database);
  },
};
