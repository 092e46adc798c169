import type { Stage } from '@portent/contracts';
import { type Command, Option } from 'commander';
import { collect, jsonOption, urlOption, wholeNumber } from '../flags.ts';

const STAGES: Stage[] = ['draft', 'staging', 'release', 'archived'];

export function register(program: Command): void {
  const load = () => import('../remote/models.ts');
  const models = program.command('models').description('Publish, release, roll back and run models');
  const add = (usage: string, description: string) =>
    models.command(usage).description(description).addOption(urlOption()).addOption(jsonOption());
  const reason = () => new Option('--reason <text>', 'why, for the deployment log');
  const withStage = (command: Command, fallback: Stage) =>
    command
      .addOption(new Option('--stage <stage>', 'the stage to move it to').choices(STAGES).default(fallback))
      .option('--force', 'release even if the canary blocks it or lacks data; needs --reason')
      .addOption(reason());

  add('list [name]', "List the models, or one model's versions").action(async (name, flags) =>
    (await load()).listModels(name, flags),
  );
  withStage(add('push <name> <file>', 'Publish a version from a manifest or an .onnx file'), 'draft').action(
    async (name, file, flags) => (await load()).pushModel(name, file, flags),
  );
  withStage(add('promote <name>', 'Release a version, or move it to another stage'), 'release')
    .argument('<version>', 'its number', wholeNumber(1, 2_000_000_000))
    .action(async (name, version, flags) => (await load()).promoteModel(name, version, flags));
  add('rollback <name>', 'Return to the version that was released before')
    .addOption(reason())
    .action(async (name, flags) => (await load()).rollBackModel(name, flags));
  add('run <name>', 'Score now')
    .option('--entity <id>', 'score only this entity; may be repeated', collect)
    .action(async (name, flags) => (await load()).runModel(name, flags));
}
