import { PortentError } from '@portent/errors';
import { checkModel } from '@portent/inference';
import { declaredModels, loadModelFiles, loadProject, type Project, receiverWarnings, roleOf } from '@portent/project';
import { formatCount } from '@portent/report';

/** Checks all that `up` would: the project file, and each initial model with its manifest. */
export async function runCheck(path: string): Promise<void> {
  const project = loadProject(path);
  await checkInitialModels(
    project,
    declaredModels(project).map(({ name }) => name),
  );
  const { streams, views, rules } = project;
  const parts = [
    formatCount(streams.size, 'stream'),
    formatCount(views.size, 'feature view'),
    formatCount(rules.size, 'rule'),
    formatCount(declaredModels(project).length, 'model'),
  ];
  for (const warning of receiverWarnings(project.notifications)) console.log(`Warning: ${warning}`);
  console.log(`${path} is valid: ${parts.join(', ')}.`);
}

export async function checkInitialModels(project: Project, names: string[]): Promise<void> {
  for (const { name, initial } of declaredModels(project)) {
    if (!initial || !names.includes(name)) continue;
    const role = roleOf(project, name);
    await checkModel(loadModelFiles(initial, role), role).catch((error) => {
      throw error instanceof PortentError ? new PortentError(error.kind, `${initial}: ${error.message}`) : error;
    });
  }
}
