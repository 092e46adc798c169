import { PortentError } from '@portent/errors';
import { declaredModels, type Project, roleOf } from '@portent/project';
import { loadModelFiles } from '@portent/project-files';
import { checkModel } from './check-model.ts';

/** Loads and tries the `initial` version of each named model that has one. */
export async function checkInitialModels(project: Project, names: string[]): Promise<void> {
  for (const { name, initial } of declaredModels(project)) {
    if (!initial || !names.includes(name)) continue;
    const role = roleOf(project, name);
    await checkModel(loadModelFiles(initial, role), role).catch((error) => {
      throw error instanceof PortentError ? new PortentError(error.kind, `${initial}: ${error.message}`) : error;
    });
  }
}
