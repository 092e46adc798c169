import { checkInitialModels } from '@portent/inference';
import { declaredModels, receiverWarnings } from '@portent/project';
import { loadProject } from '@portent/project-files';
import { formatCount } from '@portent/text';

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
