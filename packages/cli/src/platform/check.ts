import { PortentError } from '@portent/errors';
import { checkModel } from '@portent/inference';
import { loadModelFiles, loadProject } from '@portent/project';
import { formatCount } from '@portent/report';

/** Checks all that `up` would: the project file, and each initial model with its manifest. */
export async function runCheck(path: string): Promise<void> {
  const project = loadProject(path);
  for (const { initial, view } of project.models.values()) {
    if (!initial) continue;
    await checkModel(loadModelFiles(initial, view)).catch((error) => {
      throw error instanceof PortentError ? new PortentError(error.kind, `${initial}: ${error.message}`) : error;
    });
  }
  const { streams, views, rules, models } = project;
  const parts = [
    formatCount(streams.size, 'stream'),
    formatCount(views.size, 'feature view'),
    formatCount(rules.size, 'rule'),
    formatCount(models.size, 'model'),
  ];
  console.log(`${path} is valid: ${parts.join(', ')}.`);
}
